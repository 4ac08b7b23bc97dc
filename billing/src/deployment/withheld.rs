//! The money that waits for an admin after lost commits, since a lost hold, cancellation or objection leaves no trace.

use sqlx::PgExecutor;

use super::Standing;
use crate::payouts::{Payout, PayoutKind};
use crate::{AccountId, Currency, Money, PayoutId, Result, ReversalId, Time, Tx};

/// The most rows that are listed. Cancelling some shows the next.
const ROWS_MAX: i64 = 1000;

foundation::choices! {
    pub enum WaitingKind {
        Payout = "payout",
        /// The automatic release of its escrow.
        Offer = "offer",
        Refund = "refund",
    }
}

pub struct Waiting {
    pub kind: WaitingKind,
    pub id: String,
    /// Who would get the money.
    pub account: Option<AccountId>,
    pub amount: Money,
    /// Set if what waits is a payout.
    pub payout_kind: Option<PayoutKind>,
    /// When it was asked for, or an offer was delivered.
    pub since: Time,
    /// Its cancellation, or an objection to it, may be among what was lost.
    pub is_from_backup: bool,
    /// An overcharge stays owed, so its refund can only wait.
    pub may_cancel: bool,
}

/// Marks what the backup had queued. No admin's payout is opened in doubt, so each of those is the backup's.
pub(super) async fn begin(tx: &mut Tx, doubt: &str) -> Result<()> {
    sqlx::query!(
        "WITH queued AS (UPDATE payouts SET is_withheld = true, is_approved = false
                         WHERE status = 'pending' AND stripe_transfer_id IS NULL)
         UPDATE reversals SET is_withheld = true WHERE status = 'requested' AND stripe_id IS NULL AND made_in IS DISTINCT FROM $1",
        doubt,
    )
    .execute(&mut **tx)
    .await?;
    super::loss::report(tx).await
}

pub(super) async fn end(tx: &mut Tx) -> Result<()> {
    let ended = sqlx::query!(
        "WITH queued AS (UPDATE payouts SET is_withheld = false, is_approved = true WHERE status = 'pending' AND stripe_transfer_id IS NULL)
         UPDATE reversals SET is_withheld = false WHERE status = 'requested' AND is_withheld"
    );
    Ok(ended.execute(&mut **tx).await.map(drop)?)
}

/// An admin has asked for the payee's whole balance, which these were debited from. Returns them, newest first.
pub async fn approve_payouts(tx: &mut Tx, account: &AccountId, currency: Currency) -> Result<Vec<PayoutId>> {
    let approved = sqlx::query_scalar!(
        r#"WITH approved AS (
               UPDATE payouts SET is_withheld = false, is_approved = true
               WHERE account_id = $1 AND currency = $2 AND status = 'pending' AND stripe_transfer_id IS NULL AND kind <> 'advance'
               RETURNING id)
           SELECT id AS "id!: PayoutId" FROM approved ORDER BY id DESC"#,
        account as _,
        currency.code()
    );
    Ok(approved.fetch_all(&mut **tx).await?)
}

/// An admin has asked for it again.
pub async fn release_refund(tx: &mut Tx, id: ReversalId) -> Result<()> {
    let released = sqlx::query!("UPDATE reversals SET is_withheld = false WHERE id = $1 AND is_withheld", id as _);
    Ok(released.execute(&mut **tx).await.map(drop)?)
}

impl Payout {
    /// Only what an admin has asked for since a loss is sent before the resume.
    pub fn must_wait(&self, standing: Standing) -> bool {
        let is_admins_word = matches!(self.kind, PayoutKind::Admin | PayoutKind::Advance) && !self.is_withheld;
        standing.is_in_doubt() || (standing.needs_admin() && !is_admins_word && !self.is_approved)
    }
}

/// What would leave once an admin resumes, the largest of each kind first. An escrow is listed before it is due.
pub async fn list(db: impl PgExecutor<'_>) -> Result<Vec<Waiting>> {
    let rows = sqlx::query!(
        r#"SELECT kind AS "kind!", waiting.id AS "id!", account AS "account: AccountId", amount AS "amount!",
                  currency AS "currency!: Currency", may_cancel AS "may_cancel!", payout_kind AS "payout_kind: PayoutKind",
                  since AS "since!", is_from_backup AS "is_from_backup!"
           FROM deployment, LATERAL (
               SELECT 'payout' AS kind, id, account_id AS account, amount, currency, true AS may_cancel,
                      kind AS payout_kind, created_at AS since, is_withheld AS is_from_backup
               FROM payouts
               WHERE status = 'pending' AND stripe_transfer_id IS NULL
                 AND (is_withheld OR is_halted OR (kind IN ('requested', 'scheduled') AND NOT is_approved))
               UNION ALL
               SELECT 'refund', refund.id, payer_id, refund.amount, currency, keeps IS NULL, NULL, refund.created_at, is_withheld
               FROM reversals AS refund JOIN payments ON payments.id = payment_id
               WHERE refund.status = 'requested' AND stripe_id IS NULL AND (is_withheld OR is_halted)
               UNION ALL
               SELECT 'offer', offers.id, offers.seller_id, escrow, coalesce(settled_currency, payments.currency), true,
                      NULL, delivered_at, delivered_at <= lost_until IS TRUE
               FROM offers JOIN payments ON pay_for = 'offer' AND pay_for_id = offers.id AND paid_at IS NOT NULL, LATERAL (
                   SELECT sum(amount - taken_back)::bigint AS escrow FROM payment_shares WHERE payment_id = payments.id AND book <> 'tax'
               ) AS shares
               WHERE offers.status = 'paid' AND delivered_at IS NOT NULL AND auto_release_days IS NOT NULL AND objected_at IS NULL
                 AND escrow > 0 AND NOT EXISTS (
                     SELECT FROM reversals WHERE payment_id = payments.id AND meant IS NOT NULL AND stripe_id IS NOT NULL)) AS waiting
           WHERE loss = 'waiting' OR is_halted ORDER BY kind DESC, amount DESC, waiting.id LIMIT $1"#,
        ROWS_MAX,
    );
    let waiting = rows.fetch_all(db).await?.into_iter().filter_map(|row| {
        let (kind, amount) = (foundation::Choices::named(&row.kind)?, Money::new(row.amount, row.currency));
        Some(Waiting {
            kind,
            id: row.id,
            account: row.account,
            amount,
            payout_kind: row.payout_kind,
            since: row.since,
            is_from_backup: row.is_from_backup,
            may_cancel: row.may_cancel,
        })
    });
    Ok(waiting.collect())
}
