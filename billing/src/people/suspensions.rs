//! A suspended account starts nothing, as payer or as earner, and none of its money leaves.

use sqlx::PgExecutor;

use crate::{AccountId, Error, Result, Time, Tx, accounts};

/// Returns whether that is a change.
pub async fn set(tx: &mut Tx, account: &AccountId, is_suspended: bool) -> Result<bool> {
    accounts::mention(&mut **tx, [account]).await?;
    // It waits for each transaction that has just made a row which names the account, so that row is seen afterwards.
    sqlx::query!("SELECT FROM accounts WHERE id = $1 FOR UPDATE", account as _).execute(&mut **tx).await?;
    let changed = match is_suspended {
        true => sqlx::query!("INSERT INTO suspensions (account_id) VALUES ($1) ON CONFLICT DO NOTHING", account as _),
        false => sqlx::query!("DELETE FROM suspensions WHERE account_id = $1", account as _),
    };
    Ok(changed.execute(&mut **tx).await?.rows_affected() == 1)
}

/// Since when any of them has been suspended.
pub async fn since(db: impl PgExecutor<'_>, accounts: impl IntoIterator<Item = &AccountId>) -> Result<Option<Time>> {
    let ids: Vec<&AccountId> = accounts.into_iter().collect();
    let since = sqlx::query_scalar!("SELECT min(suspended_at) FROM suspensions WHERE account_id = ANY($1)", &ids as _);
    Ok(since.fetch_one(db).await?)
}

/// Call this after making the row that names them. Then either it sees a suspension, or the suspension sees the row.
///
/// The message does not say who is meant, or why.
pub async fn refuse(db: impl PgExecutor<'_>, accounts: impl IntoIterator<Item = &AccountId>) -> Result<()> {
    match since(db, accounts).await? {
        Some(_) => Err(Error::Forbidden("an account that this needs cannot pay or be paid at present".into())),
        None => Ok(()),
    }
}

/// No suspension begins until the transaction ends.
pub async fn lock_and_check(tx: &mut Tx, account: &AccountId) -> Result<bool> {
    sqlx::query!("SELECT FROM accounts WHERE id = $1 FOR KEY SHARE", account as _).execute(&mut **tx).await?;
    Ok(since(&mut **tx, [account]).await?.is_some())
}
