//! The admin's pages.

pub mod basics;
mod search;
mod support;
