//! The admin's pages.

mod basics;
mod search;
mod support;
