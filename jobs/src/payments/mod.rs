//! The jobs that follow a payment, from its intent to its refunds.

mod announce;
mod book_stripe_fee;
mod episodes;
mod expire_payment;
pub(crate) mod owed;
mod refund_part;
mod refund_payment;
mod sync_payment;
mod sync_reversals;

pub(crate) use announce::PaymentEffects;
pub use announce::release_offer;
pub use book_stripe_fee::BookStripeFee;
pub(crate) use book_stripe_fee::{book as book_fee, learn_default_currency, settle, sync_fee};
pub use expire_payment::ExpirePayment;
pub(crate) use expire_payment::expire;
pub use refund_part::RefundPart;
pub use refund_payment::RefundPayment;
pub use sync_payment::SyncPayment;
pub(crate) use sync_payment::{PaymentNews, apply as apply_intent, sync_payment};
pub use sync_reversals::SyncReversals;
pub(crate) use sync_reversals::{status_of, sync_reversals};
