//! Results for people and for programs: aligned text, JSON, pages with plots, and exported code.

mod axis;
mod closed_form;
mod codegen;
mod controller;
mod costs;
mod export;
mod family;
mod function;
mod gains;
mod gains_json;
mod judged;
mod library;
mod loop_pictures;
pub(crate) mod page;
mod pictures;
mod plot;
mod pole_picture;
mod ranges;
mod region;
mod region_json;
mod region_picture;
mod result;
mod simulation;
mod source;
mod summary;
mod verdict;

pub use export::Format;
pub(crate) use function::Style;
pub use result::Report;
pub use summary::Answer;
pub(crate) use summary::Summary;
