//! A connected account in a country that the platform cannot pay. Runs pass it over, and a request still tries.

use sqlx::PgExecutor;

use super::Payout;
use crate::{Result, Tx, findings};

const REFUSAL: &str = "transfers_not_allowed";

/// Goes by the last Transfer that Stripe decided, so one that gets through ends it.
pub(super) async fn is_out_of_reach(db: impl PgExecutor<'_>, stripe_account: &str) -> Result<bool> {
    let last = sqlx::query_scalar!(
        r#"SELECT stripe_transfer_id IS NULL AS "was_refused!" FROM payouts
           WHERE stripe_account_id = $1 AND (stripe_transfer_id IS NOT NULL OR failure_code = $2)
           ORDER BY created_at DESC, id DESC LIMIT 1"#,
        stripe_account,
        REFUSAL,
    );
    Ok(last.fetch_optional(db).await?.unwrap_or(false))
}

impl Payout {
    /// After Stripe has decided its Transfer. Otherwise nobody would learn that the runs have stopped paying.
    pub async fn report_reach(&self, tx: &mut Tx) -> Result<()> {
        let subject = format!("payouts of {}", self.account_id);
        if self.stripe_transfer_id.is_some() {
            findings::clear(tx, &[subject]).await
        } else if self.failure_code.as_deref() == Some(REFUSAL) {
            let description = format!(
                "Stripe allows no Transfer to {}, as a rule because of its country. Runs pass it over until another \
                 account is linked, or a payout that its owner or an admin asks for gets through.",
                self.stripe_account_id
            );
            findings::record(tx, &subject, &description).await
        } else {
            Ok(())
        }
    }
}
