//! Results for people and for programs: aligned text, JSON, pages with plots, and exported code.

mod export;
pub(crate) mod family;
mod gains;
mod gains_json;
mod library;
pub(crate) mod page;
mod pictures;
mod plot;
mod region;
mod region_json;
mod region_picture;
mod result;
pub(crate) mod sheet;
mod simulation;
mod source;
mod summary;
mod verdict;

pub use export::Format;
pub use result::Report;
pub use summary::Answer;
pub(crate) use summary::Summary;
