//! Things that are bought from a seller: products, and offers paid into escrow.

pub mod catalog;
mod checkout;
pub mod offers;
mod split;

pub use checkout::{Checkout, Proof, check_out, proof};
pub use split::Split;

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq, serde::Deserialize, serde::Serialize, sqlx::Type)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[sqlx(type_name = "pay_for", rename_all = "snake_case")]
pub enum PayFor {
    Merch,
    VoiceOver,
    Likeness,
    Image,
    Offer,
}
