//! A connected account in a country that the platform cannot pay. Runs pass it over, and a request still tries.

use sqlx::PgExecutor;

use crate::{AccountId, Result, Tx, findings};

const REFUSAL: &str = "transfers_not_allowed";

/// A connected account to which Stripe did not allow the last Transfer that it decided.
pub struct Refused {
    stripe_account_id: String,
    pub country: Option<String>,
}

pub async fn refused(db: impl PgExecutor<'_>, account: &AccountId) -> Result<Option<Refused>> {
    let refused = sqlx::query_as!(
        Refused,
        r#"SELECT stripe_account_id AS "stripe_account_id!", country FROM connected_accounts AS route
           WHERE account_id = $1 AND (
               SELECT stripe_transfer_id IS NULL FROM payouts
               WHERE account_id = $1 AND stripe_account_id = route.stripe_account_id
                 AND (stripe_transfer_id IS NOT NULL OR failure_code = $2)
               ORDER BY created_at DESC, id DESC LIMIT 1)"#,
        account as _,
        REFUSAL,
    );
    Ok(refused.fetch_optional(db).await?)
}

/// Otherwise nobody would learn that the runs have stopped paying.
pub async fn report(tx: &mut Tx, account: &AccountId, refused: &Refused) -> Result<()> {
    let description = format!(
        "Stripe allows no Transfer to {}, as a rule because of its country. Runs pass it over until another \
         account is linked, or a payout that its owner or an admin asks for gets through. Tell its owner.",
        refused.stripe_account_id
    );
    findings::record(tx, &subject(account), &description).await
}

/// For when a Transfer has got through.
pub async fn clear_report(tx: &mut Tx, account: &AccountId) -> Result<()> {
    findings::clear(tx, &[subject(account)]).await
}

fn subject(account: &AccountId) -> String {
    format!("payouts of {account}")
}
