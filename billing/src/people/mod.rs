//! Who pays and earns: accounts, their cards, and forgetting them.

pub mod accounts;
pub mod cards;
pub mod erasure;
pub mod saved_cards;
pub mod suspensions;
