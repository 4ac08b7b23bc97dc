//! Things that are bought from a seller: products, and offers paid into escrow.

pub mod catalog;
mod checkout;
pub mod offers;
mod split;

pub use checkout::{Checkout, Proof, check_out, proof, proofs_in};
pub use split::Split;

foundation::choices! {
    #[derive(Hash, sqlx::Type)]
    #[sqlx(type_name = "pay_for", rename_all = "snake_case")]
    pub enum PayFor {
        Merch = "MERCH",
        VoiceOver = "VOICE_OVER",
        Likeness = "LIKENESS",
        Image = "IMAGE",
        Offer = "OFFER",
    }
}
