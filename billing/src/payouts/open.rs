//! Deciding a payout's amount, and debiting it, under the lock of the payee's balance.

use sqlx::{PgConnection, PgExecutor};

use super::{Payout, PayoutKind, connected};
use crate::ledger::{Book, Cause, PayoutStep, Posting, Side};
use crate::{AccountId, Currency, Error, Money, PayoutId, PayoutRunId, Result, Tx, accounts, earnings, suspensions};

#[derive(Clone, Copy, Debug)]
pub struct PayoutRules {
    /// Earnings younger than this cannot be paid out.
    pub hold_days: i32,
    /// The threshold of an account that has none of its own, in hundredths of a major unit.
    pub default_minimum: i64,
    /// Each of these replaces the general minimum in its own currency.
    pub minimums: &'static [Money],
    pub schedule: super::schedule::RunSchedule,
}

impl PayoutRules {
    pub async fn threshold(self, db: impl PgExecutor<'_>, account: &AccountId, currency: Currency) -> Result<Money> {
        Ok(self.threshold_from(accounts::profile(db, account).await?.minimum_payout, currency))
    }

    pub(super) fn threshold_from(self, own: Option<i64>, currency: Currency) -> Money {
        if let Some(minimum) = self.minimums.iter().find(|minimum| minimum.currency == currency && own.is_none()) {
            return *minimum;
        }
        let hundredths = own.unwrap_or(self.default_minimum);
        Money::new((hundredths * 10_i64.pow(currency.decimals()) + 99) / 100, currency)
    }
}

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub enum Request {
    /// A host asks for part of what is available.
    Part(Money),
    /// All that is available, if it reaches the threshold: for a run, or else for an admin.
    Whole(Currency, Option<PayoutRunId>),
    /// Whatever the balance is.
    Advance(Money),
}

#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
pub enum Obstacle {
    #[error("payouts are not enabled for this account")]
    NotEnabled,
    #[error("the account has no bank that can be paid in {}", .0.upper())]
    NoBank(Currency),
    #[error("is more than the available balance of {0}")]
    OverBalance(Money),
    #[error("the available balance of {0} is below the threshold")]
    BelowThreshold(Money),
    #[error("the account is paid only when it or an admin asks")]
    PaidByRequest,
}

impl Request {
    pub fn currency(self) -> Currency {
        match self {
            Self::Part(amount) | Self::Advance(amount) => amount.currency,
            Self::Whole(currency, _) => currency,
        }
    }

    fn kind(self) -> PayoutKind {
        match self {
            Self::Part(_) => PayoutKind::Requested,
            Self::Whole(_, Some(_)) => PayoutKind::Scheduled,
            Self::Whole(_, None) => PayoutKind::Admin,
            Self::Advance(_) => PayoutKind::Advance,
        }
    }
}

/// Checks that Stripe would pay out the amount that `field` gives.
pub fn payable(field: &str, amount: Money) -> Result<Money> {
    let step = amount.currency.payout_step();
    if amount.minor % step != 0 {
        return Err(Error::invalid(field, format!("must be a multiple of {}", amount.with(step))));
    }
    amount.within(step, amount.currency.largest_amount()).map_err(|problem| Error::invalid(field, problem))
}

/// What would be paid now, and to which connected account. It changes nothing.
pub async fn plan(
    db: &mut PgConnection,
    rules: PayoutRules,
    account: &AccountId,
    request: Request,
) -> Result<Result<(Money, String), Obstacle>> {
    let Some(destination) = connected::find(&mut *db, account).await?.filter(connected::Connected::is_enabled) else {
        return Ok(Err(Obstacle::NotEnabled));
    };
    if suspensions::since(&mut *db, [account]).await?.is_some() {
        return Ok(Err(Obstacle::NotEnabled));
    }
    let currency = request.currency();
    if !destination.standing.can_be_paid_in(currency) {
        return Ok(Err(Obstacle::NoBank(currency)));
    }
    let available = earnings::of(&mut *db, account, currency, rules.hold_days).await?.available();
    let amount = match request {
        Request::Part(amount) if amount.minor > available.minor => return Ok(Err(Obstacle::OverBalance(available))),
        Request::Part(amount) | Request::Advance(amount) => amount,
        Request::Whole(_, run) => {
            if run.is_some() && accounts::profile(&mut *db, account).await?.is_paid_by_request == Some(true) {
                return Ok(Err(Obstacle::PaidByRequest));
            }
            let payable = available.with(available.minor.min(currency.largest_amount())).payable().minor;
            if payable <= 0 || available.minor < rules.threshold(db, account, currency).await?.minor {
                return Ok(Err(Obstacle::BelowThreshold(available)));
            }
            available.with(payable)
        }
    };
    Ok(Ok((amount, destination.stripe_account_id)))
}

/// Debits the balance and records the payout. If `id` exists already, returns that payout.
pub async fn open(
    tx: &mut Tx,
    rules: PayoutRules,
    id: PayoutId,
    account: &AccountId,
    request: Request,
) -> Result<Result<Payout, Obstacle>> {
    lock_balance(tx, account, request.currency()).await?;
    if let Some(payout) = super::try_find(&mut **tx, id).await? {
        return Ok(Ok(payout));
    }
    let (amount, destination) = match plan(tx, rules, account, request).await? {
        Ok(planned) => planned,
        Err(obstacle) => return Ok(Err(obstacle)),
    };
    let run = if let Request::Whole(_, run) = request { run } else { None };
    sqlx::query!(
        "INSERT INTO payouts (id, account_id, kind, run_id, currency, amount, stripe_account_id, turn)
         SELECT $1, $2, $3, $4, $5, $6, $7, coalesce(max(turn), 0) + 1 FROM payouts
         WHERE account_id = $2 AND currency = $5 AND (status <> 'failed' OR transfer_sent_at IS NOT NULL OR key_generation > 1)",
        id as _,
        account as _,
        request.kind() as _,
        run as _,
        amount.currency.code(),
        amount.minor,
        destination,
    )
    .execute(&mut **tx)
    .await?;
    let payout = super::find(&mut **tx, id).await?;
    payout.debit(tx, PayoutStep::Opened, Book::PayoutsDue).await?;
    Ok(Ok(payout))
}

/// A payout made for an equal request whose Transfer is not decided yet. A repeat joins it.
pub async fn under_way(tx: &mut Tx, account: &AccountId, request: Request) -> Result<Option<PayoutId>> {
    lock_balance(tx, account, request.currency()).await?;
    let amount = if let Request::Part(amount) | Request::Advance(amount) = request { Some(amount.minor) } else { None };
    Ok(sqlx::query_scalar!(
        "SELECT id FROM payouts WHERE account_id = $1 AND status = 'pending' AND stripe_transfer_id IS NULL
         AND kind = $2 AND currency = $3 AND amount = coalesce($4, amount) LIMIT 1",
        account as _,
        request.kind() as _,
        request.currency().code(),
        amount,
    )
    .fetch_optional(&mut **tx)
    .await?)
}

/// The part of a negative balance that advances account for. What was repaid stays repaid.
pub async fn advance_outstanding(db: impl PgExecutor<'_>, account: &AccountId, pending: Money) -> Result<Money> {
    let advanced = sqlx::query_scalar!(
        "SELECT advanced FROM balances WHERE account_id = $1 AND currency = $2",
        account as _,
        pending.currency.code(),
    );
    Ok(pending.with((-pending.minor).clamp(0, advanced.fetch_optional(db).await?.unwrap_or(0))))
}

impl Payout {
    /// Takes the amount from the payee's balance.
    pub(super) async fn debit(&self, tx: &mut Tx, step: PayoutStep, to: Book) -> Result<()> {
        Posting::of_one(Cause::Payout(self.id, step), Side::payouts(&self.account_id), to, self.money())
            .post(tx)
            .await?;
        self.count_advance(tx, self.amount).await
    }

    pub(super) async fn count_advance(&self, tx: &mut Tx, minor: i64) -> Result<()> {
        if self.kind == PayoutKind::Advance {
            sqlx::query!(
                "UPDATE balances SET advanced = greatest(0, least(advanced + $3, paid_out - earned))
                 WHERE account_id = $1 AND currency = $2",
                self.account_id as _,
                self.currency.code(),
                minor,
            )
            .execute(&mut **tx)
            .await?;
        }
        Ok(())
    }
}

pub(super) async fn lock_balance(tx: &mut Tx, account: &AccountId, currency: Currency) -> Result<()> {
    sqlx::query!(
        "INSERT INTO balances AS kept (account_id, currency) SELECT id, $2 FROM accounts WHERE id = $1
         ON CONFLICT (account_id, currency) DO UPDATE SET earned = kept.earned",
        account as _,
        currency.code(),
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}
