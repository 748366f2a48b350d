//! Results for people and for programs: aligned text, JSON, pages with plots, and exported code.

mod export;
pub(crate) mod family;
mod gains;
mod library;
pub(crate) mod page;
mod pictures;
mod plot;
mod region;
mod region_picture;
mod result;
pub(crate) mod sheet;
mod simulation;
mod summary;
mod verdict;

pub use export::Format;
pub use result::Report;
pub(crate) use summary::{Answer, Summary};
