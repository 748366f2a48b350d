//! Tests of the public interface and of the command. They assert on closed loops, by means of their own.

mod certificates;
mod command;
mod constraints;
mod costs;
mod design;
mod enclosed_sets;
mod exact_sets;
mod family;
mod groebner;
mod idle_states;
mod jobs;
mod large;
mod lower_bounds;
mod manual;
mod pairs;
mod place;
mod ranges;
mod readers;
mod reports;
mod robustness;
mod sampled;
mod scales;
mod support;
mod symbols;
mod tuning;
