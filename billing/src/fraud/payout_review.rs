//! Whether a payout needs an admin's approval. Each last look asks again, since the reasons can change while it waits.

use sqlx::PgExecutor;

use super::FraudRules;
use super::reviews::{self, Review, ReviewReason, ReviewStatus, Subject};
use crate::payouts::{Payout, PayoutKind};
use crate::{AccountId, PayoutId, Result, Tx};

/// How many times a new payee's largest approved payout one payout may be, and those of one day together.
const UNREVIEWED_AT_ONCE: i64 = 2;
const UNREVIEWED_IN_A_DAY: i64 = 5;

pub enum Verdict {
    Go,
    /// With the review, if it was opened just now.
    Wait(Option<Box<Review>>),
    Rejected,
}

impl FraudRules {
    /// An admin's payout or advance is an approval in itself.
    pub fn reviews(self, payout: &Payout) -> bool {
        self.reviews_payouts && matches!(payout.kind, PayoutKind::Requested | PayoutKind::Scheduled)
    }
}

/// Judges a locked payout, and notes on it whether it waits. Once its Transfer is made, only its bank is judged.
pub async fn judge(tx: &mut Tx, rules: FraudRules, payout: &mut Payout) -> Result<Verdict> {
    let verdict = match Subject::Payout(payout.id).latest_review(&mut **tx).await? {
        Some(Review { status: ReviewStatus::Open, .. }) => Verdict::Wait(None),
        Some(Review { status: ReviewStatus::Rejected, .. }) => Verdict::Rejected,
        approved if rules.reviews(payout) => open_if_needed(tx, payout, approved).await?,
        _ => Verdict::Go,
    };
    let waits = matches!(verdict, Verdict::Wait(_));
    if std::mem::replace(&mut payout.is_under_review, waits) != waits {
        // It does not stand in the line for funds meanwhile.
        let noted = sqlx::query!(
            "UPDATE payouts SET is_under_review = $2, waiting_since = NULL WHERE id = $1",
            payout.id as _,
            waits
        );
        noted.execute(&mut **tx).await?;
    }
    Ok(verdict)
}

async fn open_if_needed(tx: &mut Tx, payout: &Payout, approved: Option<Review>) -> Result<Verdict> {
    // One at a time for each payee, so that each counts those before it.
    sqlx::query!(
        "SELECT FROM pg_advisory_xact_lock(hashtextextended('payout reviews ' || $1, 0))",
        payout.account_id.as_str()
    )
    .execute(&mut **tx)
    .await?;
    let Some(facts) = Facts::of(tx, payout).await? else { return Ok(Verdict::Go) };
    // A change of bank voids an approval, however long ago that change was.
    let is_void = approved.as_ref().is_some_and(|approved| approved.banks != facts.banks);
    let covered = approved.filter(|_| !is_void).map(|approved| approved.reasons).unwrap_or_default();
    let is_here = payout.awaits_transfer();
    let is_large = payout.amount > UNREVIEWED_AT_ONCE * facts.largest_approved
        || payout.amount + facts.unreviewed_that_day > UNREVIEWED_IN_A_DAY * facts.largest_approved;
    let reasons = [
        (ReviewReason::FirstPayout, is_here && facts.is_new_payee && is_large),
        (ReviewReason::NewBank, facts.has_new_bank || is_void),
        (ReviewReason::Owes, is_here && facts.owes),
        (ReviewReason::OwnCard, is_here && facts.has_own_card),
        (ReviewReason::SharedBank, is_here && facts.has_shared_bank),
    ];
    let reasons: Vec<ReviewReason> =
        reasons.into_iter().filter_map(|(reason, holds)| holds.then_some(reason)).collect();
    if reasons.iter().all(|reason| covered.contains(reason)) {
        return Ok(Verdict::Go);
    }
    // Otherwise a slow admin would find one review of a first payout for each request, and for each day's run.
    let may_be_covered = |open: i64| payout.kind == PayoutKind::Scheduled || payout.amount <= UNREVIEWED_AT_ONCE * open;
    if reasons == [ReviewReason::FirstPayout] && facts.largest_under_review.is_some_and(may_be_covered) {
        return Ok(Verdict::Wait(None));
    }
    let (review, _) = reviews::open(tx, Subject::Payout(payout.id), &reasons, &facts.banks).await?;
    Ok(Verdict::Wait(Some(Box::new(review))))
}

struct Facts {
    banks: Vec<String>,
    /// No payout of theirs was paid over 30 days ago.
    is_new_payee: bool,
    largest_approved: i64,
    /// Of those that were asked for within a day of this one, what was sent with no approval of its own.
    unreviewed_that_day: i64,
    has_new_bank: bool,
    owes: bool,
    has_own_card: bool,
    has_shared_bank: bool,
    largest_under_review: Option<i64>,
}

impl Facts {
    /// What an admin has approved once is not raised again: a bank, or the earnings from a card up to then.
    /// `None` if the payee has another connected account by now.
    async fn of(tx: &mut Tx, payout: &Payout) -> Result<Option<Self>> {
        let facts = sqlx::query_as!(
            Self,
            r#"WITH route AS (SELECT coalesce(default_banks, '{}') AS banks, bank_changed_at FROM connected_accounts
                              WHERE account_id = $1 AND stripe_account_id = $2),
                    approved AS (SELECT * FROM reviews WHERE account_id = $1 AND kind = 'payout' AND status = 'approved')
               SELECT banks AS "banks!",
                   NOT EXISTS (SELECT FROM payouts WHERE account_id = $1 AND status = 'paid' AND kind <> 'advance'
                               AND coalesce(paid_at, created_at) <= billing_now() - interval '720 hours') AS "is_new_payee!",
                   (SELECT coalesce(max(amount), 0) FROM payouts WHERE account_id = $1 AND currency = $3
                    AND (status <> 'failed' OR failure_code = 'balance_changed') AND (kind = 'admin' OR id IN (SELECT subject_id FROM approved
                                                  WHERE stripe_transfer_id IS NOT NULL OR approved.banks = route.banks))
                   ) AS "largest_approved!",
                   (SELECT coalesce(sum(amount), 0)::bigint FROM payouts WHERE account_id = $1 AND currency = $3
                    AND kind IN ('requested', 'scheduled') AND status <> 'failed' AND transfer_sent_at IS NOT NULL
                    AND created_at BETWEEN $5::timestamptz - interval '24 hours' AND $5 + interval '24 hours'
                    AND id NOT IN (SELECT subject_id FROM approved)) AS "unreviewed_that_day!",
                   coalesce(bank_changed_at > least(billing_now() - interval '72 hours', $4), false)
                       AND NOT EXISTS (SELECT FROM approved WHERE approved.banks = route.banks) AS "has_new_bank!",
                   EXISTS (SELECT FROM balances WHERE account_id = $1 AND currency <> $3 AND earned - paid_out + advanced < 0) AS "owes!",
                   EXISTS (SELECT FROM cards JOIN payment_cards USING (fingerprint) JOIN payment_shares AS share USING (payment_id)
                           WHERE cards.account_id = $1 AND share.account_id = $1 AND share.amount > taken_back AND booked_at IS NOT NULL
                             AND NOT EXISTS (SELECT FROM approved WHERE 'own_card' = ANY(reasons)
                                             AND approved.created_at >= booked_at AND approved.id > payment_id)) AS "has_own_card!",
                   EXISTS (SELECT FROM banks AS own JOIN banks AS other USING (fingerprint)
                           JOIN suspensions ON suspensions.account_id = other.account_id
                           WHERE own.account_id = $1 AND own.is_current AND other.account_id <> $1) AS "has_shared_bank!",
                   (SELECT max(amount) FROM reviews WHERE account_id = $1 AND kind = 'payout' AND status = 'open' AND currency = $3)
                       AS largest_under_review
               FROM route"#,
            payout.account_id as _,
            payout.stripe_account_id,
            payout.currency.code(),
            payout.transfer_sent_at,
            payout.created_at,
        );
        Ok(facts.fetch_optional(&mut **tx).await?)
    }
}

/// The account's payouts that a decision may let go on or stop, and whether the Transfer of each is made.
pub async fn undecided(db: impl PgExecutor<'_>, account: &AccountId) -> Result<Vec<(PayoutId, bool)>> {
    let rows = sqlx::query!(
        r#"SELECT id AS "id: PayoutId", stripe_transfer_id IS NOT NULL AS "is_transferred!" FROM payouts
           WHERE account_id = $1 AND status = 'pending' AND stripe_payout_id IS NULL"#,
        account as _
    );
    Ok(rows.fetch_all(db).await?.into_iter().map(|row| (row.id, row.is_transferred)).collect())
}
