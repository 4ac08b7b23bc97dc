//! PDFs on A4. Lengths are in points, measured from the top left of the page.

// Positions on a page are floats. Amounts arrive here as text.
#![allow(clippy::float_arithmetic)]

mod canvas;
mod file;
mod fonts;
mod invoice;
mod statement;
mod subset;
mod typesetter;

pub use invoice::{Invoice, Label, Party};
pub use statement::Statement;
