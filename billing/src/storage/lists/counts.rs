//! How long lists are. Triggers keep count, so reading a length costs the same for any list.

use sqlx::PgPool;

use crate::{AccountId, Currency, Result};

/// More changes than one second brings. A longer backlog takes several seconds.
const FOLDED_AT_ONCE: i64 = 100_000;

/// Whose rows are counted.
#[derive(Clone, Copy)]
pub(crate) enum CountedFor<'a> {
    Everyone,
    Payer(&'a AccountId),
    Earner(&'a AccountId),
    Party(&'a AccountId),
}

/// Adds recent changes to the counts. Lengths are right without this, and only slower to read.
pub async fn fold(db: &PgPool) -> Result<()> {
    Ok(sqlx::query!("SELECT FROM fold_list_counts($1)", FOLDED_AT_ONCE).execute(db).await.map(drop)?)
}

pub(crate) async fn length(
    db: &PgPool,
    table: &str,
    whose: CountedFor<'_>,
    currency: Option<Currency>,
    status: Option<&str>,
) -> Result<i64> {
    let (account, roles): (_, &[&str]) = match whose {
        CountedFor::Everyone => ("", &["anyone"]),
        CountedFor::Payer(account) => (account.as_str(), &["payer", "both"]),
        CountedFor::Earner(account) => (account.as_str(), &["earner", "both"]),
        CountedFor::Party(account) => (account.as_str(), &["payer", "earner", "both"]),
    };
    let length = sqlx::query_scalar!(
        r#"SELECT coalesce(sum(total), 0)::bigint AS "length!" FROM list_lengths
           WHERE list = $1 AND account_id = $2 AND role::text = ANY($3) AND kind = coalesce($4, kind) AND status = coalesce($5, status)"#,
        table,
        account,
        roles as _,
        currency as _,
        status,
    );
    Ok(length.fetch_one(db).await?)
}
