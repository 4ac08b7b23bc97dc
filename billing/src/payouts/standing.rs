//! A connected account's last known state at Stripe, which includes its deletion.

use sqlx::PgExecutor;

use crate::{Currency, Result, Time, Ulid};

#[derive(Clone, Debug, Default, Eq, PartialEq, serde::Deserialize)]
pub struct Standing {
    pub country: Option<String>,
    pub default_currency: Option<String>,
    pub bank_currencies: Vec<String>,
    /// What Stripe still wants from its owner.
    pub requirements: Vec<String>,
    pub disabled_reason: Option<String>,
    /// Deleted or disconnected.
    pub is_gone: bool,
}

impl Standing {
    pub fn is_rejected(&self) -> bool {
        self.disabled_reason.as_deref().is_some_and(|reason| reason.starts_with("rejected"))
    }

    /// Stripe converts what has no bank of its own into the default currency. It does not show every account's banks.
    pub fn can_be_paid_in(&self, currency: Currency) -> bool {
        let serves = |bank: &String| bank == currency.code() || Some(bank) == self.default_currency.as_ref();
        self.bank_currencies.is_empty() || self.bank_currencies.iter().any(serves)
    }
}

/// What Stripe said of a connected account, when asked at the real time `read_at`.
pub struct Reading<'a> {
    pub stripe_account_id: &'a str,
    pub payouts_enabled: bool,
    pub bank_name: Option<&'a str>,
    pub bank_last_four: Option<&'a str>,
    pub default_banks: Vec<String>,
    pub bank_fingerprints: Vec<String>,
    pub standing: Standing,
    pub read_at: Time,
}

/// The real time, for [`Reading::read_at`].
pub async fn reading_time(db: impl PgExecutor<'_>) -> Result<Time> {
    Ok(sqlx::query_scalar!(r#"SELECT clock_timestamp() AS "now!""#).fetch_one(db).await?)
}

/// Stores a reading, unless a later one is stored already.
pub async fn record_reading(db: impl PgExecutor<'_>, reading: Reading<'_>) -> Result<()> {
    sqlx::query!(
        "WITH route AS (
             UPDATE connected_accounts
             SET payouts_enabled = $2, bank_name = $3, bank_last_four = $4, read_at = $5, default_banks = $6, country = $7,
                 default_currency = $8, bank_currencies = $9, requirements = $10, disabled_reason = $11, is_gone = false,
                 -- A first bank is no change.
                 bank_changed_at = CASE WHEN (bank_last_four IS NOT NULL OR bank_changed_at IS NOT NULL)
                                         AND coalesce(default_banks <> $6, (bank_name, bank_last_four) IS DISTINCT FROM ($3, $4))
                                        THEN billing_now() ELSE bank_changed_at END
             WHERE stripe_account_id = $1 AND read_at <= $5 RETURNING account_id),
         left_behind AS (UPDATE banks SET is_current = false
                         WHERE account_id = (TABLE route) AND is_current AND fingerprint <> ALL($12))
         INSERT INTO banks SELECT DISTINCT account_id, unnest($12::text[]), true FROM route JOIN accounts ON id = account_id
         WHERE erased_at IS NULL ON CONFLICT (account_id, fingerprint) DO UPDATE SET is_current = true WHERE NOT banks.is_current",
        reading.stripe_account_id,
        reading.payouts_enabled,
        reading.bank_name,
        reading.bank_last_four,
        reading.read_at,
        &reading.default_banks,
        reading.standing.country,
        reading.standing.default_currency,
        &reading.standing.bank_currencies,
        &reading.standing.requirements,
        reading.standing.disabled_reason,
        &reading.bank_fingerprints,
    )
    .execute(db)
    .await?;
    Ok(())
}

/// It is not paid from now on. That it had been rejected is not forgotten.
pub async fn record_gone(db: impl PgExecutor<'_>, stripe_account: &str, read_at: Time) -> Result<()> {
    sqlx::query!(
        "UPDATE connected_accounts SET is_gone = true, payouts_enabled = false, requirements = '{}', read_at = $2,
             disabled_reason = CASE WHEN disabled_reason LIKE 'rejected%' THEN disabled_reason ELSE 'account_deleted' END
         WHERE stripe_account_id = $1 AND read_at <= $2",
        stripe_account,
        read_at,
    )
    .execute(db)
    .await?;
    Ok(())
}

/// Makes room for a new account in place of one that is gone. A pause and a hold stay.
pub async fn retire(db: impl PgExecutor<'_>, stripe_account: &str) -> Result<()> {
    sqlx::query!(
        "UPDATE connected_accounts
         SET stripe_account_id = NULL, replaces = $1, creation_key = $2, requested_at = billing_now(), is_gone = false
         WHERE stripe_account_id = $1 AND is_gone",
        stripe_account,
        Ulid::generate().to_string(),
    )
    .execute(db)
    .await?;
    Ok(())
}

/// How many accounts Stripe's list should show.
pub async fn count_present(db: impl PgExecutor<'_>) -> Result<i64> {
    let count =
        sqlx::query_scalar!(r#"SELECT count(stripe_account_id) AS "count!" FROM connected_accounts WHERE NOT is_gone"#);
    Ok(count.fetch_one(db).await?)
}

/// The next of those, by Stripe's id.
pub async fn present_after(db: impl PgExecutor<'_>, after: &str) -> Result<Vec<String>> {
    let page = sqlx::query_scalar!(
        r#"SELECT stripe_account_id AS "id!" FROM connected_accounts WHERE stripe_account_id > $1 AND NOT is_gone ORDER BY 1 LIMIT 100"#,
        after,
    );
    Ok(page.fetch_all(db).await?)
}
