//! Accounts: whoever pays or earns, named by the platform's own user id.

use std::collections::HashMap;

use foundation::Choices;
use sqlx::PgExecutor;

pub use crate::values::account_id::{AccountId, InvalidAccountId};
use crate::{Bps, Result as BillingResult};

/// Paying oneself would turn a card, perhaps a stolen one, into a payout.
pub(crate) fn refuse_paying_oneself(field: &str, payer: Option<&AccountId>, earner: &AccountId) -> BillingResult<()> {
    if payer == Some(earner) {
        return Err(crate::Error::invalid(field, "the payer and the earner are the same account"));
    }
    Ok(())
}

/// An account exists from its first mention.
pub async fn mention(db: impl PgExecutor<'_>, ids: impl IntoIterator<Item = &AccountId>) -> BillingResult<()> {
    let ids: Vec<&str> = ids.into_iter().map(AccountId::as_str).collect();
    sqlx::query!("INSERT INTO accounts (id) SELECT unnest($1::text[]) ORDER BY 1 ON CONFLICT DO NOTHING", &ids as _)
        .execute(db)
        .await?;
    Ok(())
}

/// Locks all parties to a payment in one order, before any of their balances.
/// Those rows alone would deadlock when two accounts pay each other at once.
pub(crate) async fn lock_parties(tx: &mut crate::Tx, ids: impl IntoIterator<Item = &AccountId>) -> BillingResult<()> {
    let ids: Vec<&str> = ids.into_iter().map(AccountId::as_str).collect();
    sqlx::query!(
        "SELECT count(pg_advisory_xact_lock(hashtext('holdfast party'), party))
         FROM (SELECT DISTINCT hashtext(id) AS party FROM unnest($1::text[]) AS id ORDER BY 1) AS parties",
        &ids as _,
    )
    .fetch_one(&mut **tx)
    .await?;
    Ok(())
}

/// Fills in a name and an address that the account lacks. What is already known stays, and another
/// address is only noted for an erasure to find. Returns whether it was erased, and so takes neither.
pub async fn introduce(
    db: impl PgExecutor<'_>,
    id: &AccountId,
    name: Option<&str>,
    email: Option<&str>,
) -> BillingResult<bool> {
    let is_erased = sqlx::query_scalar!(
        r#"WITH filled AS (
               INSERT INTO accounts AS known (id, name, email)
               SELECT $1, $2, $3 WHERE NOT EXISTS (SELECT FROM accounts WHERE id = $1 AND (erased_at IS NOT NULL
                   OR (name IS NOT NULL OR $2::text IS NULL) AND (email IS NOT NULL OR $3::text IS NULL)))
               ON CONFLICT (id) DO UPDATE
               SET name = coalesce(known.name, excluded.name), email = coalesce(known.email, excluded.email)
               WHERE known.erased_at IS NULL),
           noted AS (
               INSERT INTO aliases SELECT id, 'email', $3 FROM accounts WHERE id = $1 AND email <> $3 AND erased_at IS NULL
                   AND NOT EXISTS (SELECT FROM aliases WHERE account_id = $1 AND kind = 'email' AND value = $3))
           SELECT EXISTS (SELECT FROM accounts WHERE id = $1 AND erased_at IS NOT NULL) AS "is_erased!""#,
        id.as_str(),
        name,
        email,
    );
    Ok(is_erased.fetch_one(db).await?)
}

/// What the platform has told us of an account. In a change, nothing means "as before".
#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub name: Option<String>,
    pub email: Option<String>,
    pub address: Option<String>,
    pub tax_id: Option<String>,
    /// In hundredths of a major unit.
    pub minimum_payout: Option<i64>,
    /// The platform's fee on what this account earns, in place of the settings.
    pub fee_bps: Option<Bps>,
    /// Whether every run leaves it out.
    pub is_paid_by_request: Option<bool>,
}

pub async fn profile(db: impl PgExecutor<'_>, id: &AccountId) -> BillingResult<Profile> {
    Ok(find(db, id).await?.unwrap_or_default())
}

/// `None` if the account was never mentioned.
pub async fn find(db: impl PgExecutor<'_>, id: &AccountId) -> BillingResult<Option<Profile>> {
    Ok(find_all(db, &[id]).await?.remove(id))
}

pub async fn find_all(db: impl PgExecutor<'_>, ids: &[&AccountId]) -> BillingResult<HashMap<AccountId, Profile>> {
    let rows = sqlx::query!(
        "SELECT id, name, email, address, tax_id, minimum_payout, fee_bps, is_paid_by_request
         FROM accounts WHERE id = ANY((SELECT $1::text[])::text[])",
        ids as _
    );
    let profiles = rows.fetch_all(db).await?.into_iter().map(|row| {
        let (name, email, address, tax_id) = (row.name, row.email, row.address, row.tax_id);
        let (minimum_payout, fee_bps, is_paid_by_request) = (row.minimum_payout, row.fee_bps, row.is_paid_by_request);
        (row.id, Profile { name, email, address, tax_id, minimum_payout, fee_bps, is_paid_by_request })
    });
    Ok(profiles.collect())
}

foundation::choices! {
    /// What can be taken off a profile again.
    pub enum AccountDetail {
        Name = "name",
        Email = "email",
        Address = "address",
        TaxId = "tax_id",
        MinimumPayout = "minimum_payout",
        FeeBps = "fee_bps",
        PayoutSchedule = "payout_schedule",
    }
}

impl Profile {
    fn has(&self, detail: AccountDetail) -> bool {
        match detail {
            AccountDetail::Name => self.name.is_some(),
            AccountDetail::Email => self.email.is_some(),
            AccountDetail::Address => self.address.is_some(),
            AccountDetail::TaxId => self.tax_id.is_some(),
            AccountDetail::MinimumPayout => self.minimum_payout.is_some(),
            AccountDetail::FeeBps => self.fee_bps.is_some(),
            AccountDetail::PayoutSchedule => self.is_paid_by_request.is_some(),
        }
    }
}

pub async fn update(db: impl PgExecutor<'_>, id: &AccountId, change: Profile) -> BillingResult<Profile> {
    update_and_clear(db, id, change, &[]).await
}

pub async fn update_and_clear(
    db: impl PgExecutor<'_>,
    id: &AccountId,
    change: Profile,
    clear: &[AccountDetail],
) -> BillingResult<Profile> {
    if let Some(both) = clear.iter().find(|detail| change.has(**detail)) {
        return Err(crate::Error::invalid("clear", format!("names {}, which is also given a value", both.word())));
    }
    Ok(sqlx::query_as!(
        Profile,
        "INSERT INTO accounts AS known (id, name, email, address, tax_id, minimum_payout, fee_bps, is_paid_by_request)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
         ON CONFLICT (id) DO UPDATE
         SET name = CASE WHEN 'name' <> ALL($9) THEN coalesce($2, known.name) END,
             email = CASE WHEN 'email' <> ALL($9) THEN coalesce($3, known.email) END,
             address = CASE WHEN 'address' <> ALL($9) THEN coalesce($4, known.address) END,
             tax_id = CASE WHEN 'tax_id' <> ALL($9) THEN coalesce($5, known.tax_id) END,
             minimum_payout = CASE WHEN 'minimum_payout' <> ALL($9) THEN coalesce($6, known.minimum_payout) END,
             fee_bps = CASE WHEN 'fee_bps' <> ALL($9) THEN coalesce($7, known.fee_bps) END,
             is_paid_by_request = CASE WHEN 'payout_schedule' <> ALL($9) THEN coalesce($8, known.is_paid_by_request) END
         RETURNING name, email, address, tax_id, minimum_payout, fee_bps, is_paid_by_request",
        id as _,
        change.name,
        change.email,
        change.address,
        change.tax_id,
        change.minimum_payout,
        change.fee_bps as _,
        change.is_paid_by_request,
        clear.iter().map(|detail| detail.word()).collect::<Vec<_>>() as _,
    )
    .fetch_one(db)
    .await?)
}

/// Accounts without a name are left out.
pub async fn names(db: impl PgExecutor<'_>, ids: &[&AccountId]) -> BillingResult<Vec<(AccountId, String)>> {
    let ids: Vec<&str> = ids.iter().map(|id| id.as_str()).collect();
    let named =
        sqlx::query!(r#"SELECT id, name AS "name!" FROM accounts WHERE id = ANY($1) AND name IS NOT NULL"#, &ids as _);
    Ok(named.fetch_all(db).await?.into_iter().map(|row| (row.id, row.name)).collect())
}
