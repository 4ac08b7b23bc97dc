use std::borrow::Borrow;
use std::sync::Arc;

use billing::fraud::FraudRules;
use billing::payouts::PayoutRules;
use documents::{Party, Storage};
use gateway::Stripe;
use messages::Post;
use messages::events::Targets;
use messages::mail::Mailer;
use sqlx::PgPool;

use crate::Batches;

/// What jobs work with.
#[derive(Clone)]
pub struct Context {
    pub db: PgPool,
    pub batches: Batches,
    pub stripe: Stripe,
    pub payout_rules: PayoutRules,
    pub fraud_rules: FraudRules,
    /// Without one, no e-mail is sent.
    pub mailer: Option<Mailer>,
    pub targets: Targets,
    pub storage: Storage,
    /// Who issues invoices and statements.
    pub issuer: Arc<Party>,
    /// Where invoices are dated.
    pub invoice_zone: chrono_tz::Tz,
}

impl Post for Context {
    fn db(&self) -> &PgPool {
        &self.db
    }

    fn targets(&self) -> &Targets {
        &self.targets
    }

    fn mailer(&self) -> Option<&Mailer> {
        self.mailer.as_ref()
    }
}

impl Borrow<dyn Post> for Context {
    fn borrow(&self) -> &(dyn Post + 'static) {
        self
    }
}
