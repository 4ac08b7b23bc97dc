//! The admin's pages.

mod basics;
