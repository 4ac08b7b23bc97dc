use std::sync::Arc;

use billing::payouts::PayoutRules;
use documents::{Party, Storage};
use gateway::Stripe;
use sqlx::PgPool;

use crate::events::Targets;
use crate::mail::Mailer;

/// What jobs work with.
#[derive(Clone)]
pub struct Context {
    pub db: PgPool,
    pub stripe: Stripe,
    pub payout_rules: PayoutRules,
    /// Without one, no e-mail is sent.
    pub mailer: Option<Mailer>,
    pub targets: Targets,
    pub storage: Storage,
    /// Who issues invoices and statements.
    pub issuer: Arc<Party>,
}
