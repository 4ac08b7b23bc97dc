//! An account's one connected account at Stripe.

use sqlx::PgExecutor;
use sqlx::types::Json;

use super::standing::Standing;
pub use super::standing::{Reading, reading_time, record_reading};

use crate::{AccountId, Error, Result, Time, Tx, Ulid, accounts};

#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Connected {
    pub stripe_account_id: String,
    /// The owner has stopped payouts.
    pub paused: bool,
    /// An admin has stopped payouts. The owner cannot lift that.
    pub held: bool,
    pub payouts_enabled: bool,
    pub bank_name: Option<String>,
    pub bank_last_four: Option<String>,
    /// Stripe's ids of the banks that are paid. Not known for an account that an earlier release last read.
    pub default_banks: Option<Vec<String>>,
    pub standing: Json<Standing>,
}

impl Connected {
    pub fn has_other_bank_than(&self, earlier: &Self) -> bool {
        match &earlier.default_banks {
            Some(_) => self.default_banks != earlier.default_banks,
            None => (&self.bank_name, &self.bank_last_four) != (&earlier.bank_name, &earlier.bank_last_four),
        }
    }

    /// Stripe must allow it, and nobody may have stopped it.
    pub fn is_enabled(&self) -> bool {
        self.payouts_enabled && !self.paused && !self.held
    }
}

/// The request for a connected account. Whoever makes it uses this key, so there is only one.
pub struct Creation {
    pub creation_key: String,
    pub requested_at: Time,
    pub stripe_account_id: Option<String>,
    /// The account that was gone, and that this one takes the place of.
    pub replaces: Option<String>,
}

pub async fn find(db: impl PgExecutor<'_>, account: &AccountId) -> Result<Option<Connected>> {
    Ok(sqlx::query_as!(
        Connected,
        r#"SELECT stripe_account_id AS "stripe_account_id!", paused, held, payouts_enabled, bank_name, bank_last_four,
                  default_banks, to_json(route) AS "standing!: Json<Standing>"
           FROM connected_accounts AS route WHERE account_id = $1 AND stripe_account_id IS NOT NULL"#,
        account as _,
    )
    .fetch_optional(db)
    .await?)
}

pub async fn owner(db: impl PgExecutor<'_>, stripe_account: &str) -> Result<Option<AccountId>> {
    let owner =
        sqlx::query_scalar!("SELECT account_id FROM connected_accounts WHERE stripe_account_id = $1", stripe_account);
    Ok(owner.fetch_optional(db).await?)
}

/// Finds or starts the account's row, and locks it.
pub async fn creation(tx: &mut Tx, account: &AccountId) -> Result<Creation> {
    accounts::mention(&mut **tx, [account]).await?;
    Ok(sqlx::query_as!(
        Creation,
        "INSERT INTO connected_accounts AS known (account_id, creation_key) VALUES ($1, $2)
         ON CONFLICT (account_id) DO UPDATE SET paused = known.paused
         RETURNING creation_key, requested_at, stripe_account_id, replaces",
        account as _,
        Ulid::generate().to_string(),
    )
    .fetch_one(&mut **tx)
    .await?)
}

/// Returns the account's connected account, which an admin may have linked in the meantime.
pub async fn record_creation(db: impl PgExecutor<'_>, account: &AccountId, stripe_account: &str) -> Result<String> {
    Ok(sqlx::query_scalar!(
        r#"UPDATE connected_accounts SET stripe_account_id = coalesce(stripe_account_id, $2) WHERE account_id = $1
           RETURNING stripe_account_id AS "id!""#,
        account as _,
        stripe_account,
    )
    .fetch_one(db)
    .await?)
}

/// Stripe would replay its refusal, so the next request gets a new key.
pub async fn record_refused_creation(db: impl PgExecutor<'_>, account: &AccountId, refused: &Creation) -> Result<()> {
    sqlx::query!(
        "UPDATE connected_accounts SET creation_key = $3, requested_at = billing_now() WHERE account_id = $1 AND creation_key = $2",
        account as _,
        refused.creation_key,
        Ulid::generate().to_string(),
    )
    .execute(db)
    .await?;
    Ok(())
}

/// Makes an existing connected account this account's, if it is nobody else's.
pub async fn link(tx: &mut Tx, account: &AccountId, stripe_account: &str) -> Result<()> {
    let linked = sqlx::query!(
        "UPDATE connected_accounts SET stripe_account_id = $2, payouts_enabled = false, read_at = '-infinity', replaces = NULL
         WHERE account_id = $1 AND stripe_account_id IS DISTINCT FROM $2",
        account as _,
        stripe_account,
    );
    match linked.execute(&mut **tx).await {
        Err(sqlx::Error::Database(error)) if error.is_unique_violation() => {
            Err(Error::Conflict("stripeConnectAccountId: belongs to another account".into()))
        }
        linked => Ok(linked.map(drop)?),
    }
}

pub async fn set_paused(tx: &mut Tx, account: &AccountId, paused: bool) -> Result<()> {
    sqlx::query!("UPDATE connected_accounts SET paused = $2 WHERE account_id = $1", account as _, paused)
        .execute(&mut **tx)
        .await?;
    Ok(())
}

/// Returns whether that is a change. A hold needs no connected account, and outlasts every one.
pub async fn set_held(tx: &mut Tx, account: &AccountId, held: bool) -> Result<bool> {
    let set = sqlx::query!(
        "UPDATE connected_accounts SET held = $2, is_held_quietly = false WHERE account_id = $1 AND held <> $2",
        account as _,
        held
    );
    Ok(set.execute(&mut **tx).await?.rows_affected() == 1)
}

/// For as long as its present hold lasts, its owner gets no mail about that.
pub async fn keep_hold_quiet(tx: &mut Tx, account: &AccountId) -> Result<()> {
    let set = sqlx::query!("UPDATE connected_accounts SET is_held_quietly = true WHERE account_id = $1", account as _);
    Ok(set.execute(&mut **tx).await.map(drop)?)
}

/// Whether it is held quietly, or suspended.
pub async fn is_suspect(db: impl PgExecutor<'_>, account: &AccountId) -> Result<bool> {
    let is_suspect = sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM connected_accounts WHERE account_id = $1 AND held AND is_held_quietly)
               OR EXISTS (SELECT FROM suspensions WHERE account_id = $1) AS "is!""#,
        account as _
    );
    Ok(is_suspect.fetch_one(db).await?)
}

pub async fn is_held(db: impl PgExecutor<'_>, account: &AccountId) -> Result<bool> {
    let held = sqlx::query_scalar!("SELECT held FROM connected_accounts WHERE account_id = $1", account as _);
    Ok(held.fetch_optional(db).await?.unwrap_or(false))
}
