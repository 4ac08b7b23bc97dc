//! A pass over Stripe's lists and our own open business, a page at a time.

use billing::calls::{self, lost_holds};
use billing::fraud::WarningRule;
use billing::fraud::signals::SignalKind;
use billing::payouts::standing;
use billing::{Time, clock, deployment, reconciliation};
use chrono::TimeDelta;
use gateway::{Listing, Range, StripeError};
use serde::{Deserialize, Serialize};

use super::{Comparison, Verdict, lost, payments, payouts, report, signals, stalled};
use crate::Context;
use crate::payouts::{MAY_STILL_FAIL, named_in};
use crate::recovery::{self, Lost};

/// Allows for clocks that differ, and for lists that lag.
const OVERLAP: TimeDelta = TimeDelta::minutes(10);

const MAY_STILL_BE_DECIDED: TimeDelta = TimeDelta::days(180);

#[derive(Clone, Copy, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Phase {
    Customers,
    Intents,
    Calls,
    Refunds,
    Disputes,
    Warnings,
    RadarReviews,
    Transfers,
    Accounts,
    MissingAccounts,
    OpenWork,
    Files,
}

impl Phase {
    /// Whatever a phase needs is booked by an earlier one.
    const ALL: &[Self] = &[
        Self::Customers,
        Self::Intents,
        Self::Calls,
        Self::Refunds,
        Self::Disputes,
        Self::Warnings,
        Self::RadarReviews,
        Self::Transfers,
        Self::Accounts,
        Self::MissingAccounts,
        Self::OpenWork,
        Self::Files,
    ];

    fn next(self) -> Option<Self> {
        Self::ALL.iter().copied().skip_while(|phase| *phase != self).nth(1)
    }
}

#[derive(Clone, Deserialize, Serialize)]
pub(super) struct Scan {
    pub began_at: Time,
    /// The doubt that the database was in when the scan began.
    #[serde(default)]
    pub doubt: Option<String>,
    /// Without it, everything is read.
    since: Option<Time>,
    phase: Option<Phase>,
    after: Option<String>,
    /// In a full scan: how many paid payments and how many transfers Stripe's lists have yet to show.
    unseen: [i64; 2],
    /// The same for connected accounts, in every scan. No event is sure to tell of a deletion.
    #[serde(default)]
    unseen_accounts: i64,
}

impl Scan {
    pub async fn begin(context: &Context, since: Option<Time>) -> anyhow::Result<Self> {
        let mut scan = Self {
            began_at: clock::now(&context.db).await?,
            doubt: deployment::doubt(&context.db).await?,
            // An open hold can change at Stripe long after it was made.
            since: calls::oldest_live(&context.db).await?.into_iter().fold(since, |since, open| since.min(Some(open))),
            phase: Some(Phase::Customers),
            after: None,
            unseen: [0; 2],
            unseen_accounts: standing::count_present(&context.db).await?,
        };
        if since.is_none() {
            scan.unseen = reconciliation::count_expected(&context.db).await?;
        }
        Ok(scan)
    }

    pub fn is_done(&self) -> bool {
        self.phase.is_none()
    }

    pub fn is_in_phase_of(&self, other: &Self) -> bool {
        self.phase == other.phase
    }

    /// Compares the next page. A `recovery` also looks for what moves no money.
    pub async fn step(&mut self, context: &Context, is_recovery: bool) -> anyhow::Result<Vec<Comparison>> {
        let Some(phase) = self.phase else { return Ok(Vec::new()) };
        let (stripe, since, after) = (&context.stripe, self.since, self.after.take());
        let back =
            |by: TimeDelta| Range { since: since.map_or(0, |since| (since - by).timestamp()), after: after.as_deref() };
        let mut compared = Vec::new();
        let in_doubt = self.doubt.is_some();
        let mut note = |subject: String, verdict: Verdict| {
            let verdict = verdict.or_else(|error| not_shown(error, in_doubt));
            verdict.map(|difference| compared.push(Comparison { subject, difference }))
        };

        let next = match phase {
            Phase::Customers | Phase::Calls | Phase::Files if !is_recovery => None,
            Phase::Customers => {
                let Listing { items, next } = stripe.list_customers(back(OVERLAP)).await?;
                for customer in items {
                    note(
                        customer.id.clone(),
                        recovery::lost_customer(context, customer).await?.map_or(Ok(None), lost),
                    )?;
                }
                next
            }
            Phase::Intents => {
                let Listing { items, next } = stripe.list_intents(back(OVERLAP)).await?;
                for intent in items {
                    self.unseen[0] -= i64::from(payments::is_paid_here(context, &intent).await?);
                    note(intent.id.clone(), payments::intent(context, intent, in_doubt).await)?;
                }
                next
            }
            Phase::Calls => {
                let calls = lost_holds::after(&context.db, after.as_deref().unwrap_or_default()).await?;
                let next = calls.last().map(|(call, _)| call.to_string());
                for (call, intents) in calls {
                    note(call.to_string(), lost(Lost::Call(call, intents)))?;
                }
                next
            }
            Phase::Refunds | Phase::Disputes => {
                let Listing { items, next } = match phase {
                    Phase::Refunds => stripe.list_refunds(back(MAY_STILL_FAIL)).await?,
                    _ => stripe.list_disputes(back(MAY_STILL_BE_DECIDED)).await?,
                };
                for reversal in items {
                    note(reversal.id.clone(), payments::reversal(context, reversal).await)?;
                }
                next
            }
            Phase::Warnings if context.fraud_rules.warnings == WarningRule::Off => None,
            Phase::Warnings | Phase::RadarReviews => {
                let (kind, name) = match phase {
                    Phase::Warnings => (SignalKind::Warning, "the list of early fraud warnings"),
                    _ => (SignalKind::RadarReview, "the list of Radar's reviews"),
                };
                let (Listing { items, next }, verdict) = match signals::list(context, kind, back(MAY_STILL_FAIL)).await
                {
                    Ok(listing) => (listing, Ok(None)),
                    // A key from before the upgrade may lack the permission, and no balance depends on it.
                    Err(error) => (Listing { items: Vec::new(), next: None }, not_shown(error, false)),
                };
                note(name.into(), verdict)?;
                for signal in items {
                    note(signal.id.clone(), signals::signal(context, kind, signal).await)?;
                }
                next
            }
            Phase::Transfers => {
                let Listing { items, next } = stripe.list_transfers(back(MAY_STILL_FAIL)).await?;
                for transfer in items {
                    let payout = named_in(context, &transfer.metadata).await?;
                    self.unseen[1] -= i64::from(
                        payout.as_ref().is_some_and(|payout| payout.stripe_transfer_id.as_ref() == Some(&transfer.id)),
                    );
                    note(transfer.id.clone(), payouts::transfer(context, transfer, payout, in_doubt).await)?;
                }
                next
            }
            Phase::Accounts => {
                let Listing { items, next } = stripe.list_accounts(Range { since: 0, after: after.as_deref() }).await?;
                for account in items {
                    self.unseen_accounts -= i64::from(payouts::is_expected(context, &account).await?);
                    note(account.id.clone(), payouts::account(context, &account, in_doubt).await)?;
                    let (sent, verdict) =
                        match payouts::recent_bank_payouts(context, &account, back(MAY_STILL_FAIL).since).await {
                            Ok(sent) => (sent, Ok(None)),
                            // This need not stop a recovery, since a bank payout is looked for before it is sent again.
                            Err(error) => (Vec::new(), not_shown(error, false)),
                        };
                    note(format!("{}'s payouts", account.id), verdict)?;
                    for at_stripe in sent {
                        note(at_stripe.id.clone(), payouts::bank_payout(context, &account, at_stripe).await)?;
                    }
                }
                next
            }
            Phase::MissingAccounts if self.unseen_accounts <= 0 => None,
            Phase::MissingAccounts => {
                let ours = standing::present_after(&context.db, after.as_deref().unwrap_or_default()).await?;
                for account in &ours {
                    note(format!("{account} itself"), payouts::presence(context, account.clone()).await)?;
                }
                ours.last().cloned()
            }
            Phase::Files => {
                for (number, file) in recovery::lost_files(context, since).await? {
                    note(number, lost(file))?;
                }
                None
            }
            Phase::OpenWork => {
                let Listing { items, next } = stalled::open_work(context, after.as_deref(), since.is_none()).await?;
                for work in items {
                    note(work.id.clone(), stalled::check(context, work).await)?;
                }
                for (unseen, what) in self
                    .unseen
                    .into_iter()
                    .zip(["paid payments", "transfers"])
                    .filter(|(unseen, _)| next.is_none() && *unseen > 0)
                {
                    note(what.into(), report(format!("{unseen} of ours are not in Stripe's list")))?;
                }
                next
            }
        };
        (self.phase, self.after) = (if next.is_some() { Some(phase) } else { phase.next() }, next);
        Ok(compared)
    }
}

/// One object that Stripe will not show must not stop the rest. But a database that is in doubt
/// has not caught up while our own key hides what it may lack.
pub(super) fn not_shown(error: anyhow::Error, in_doubt: bool) -> Verdict {
    match error.downcast_ref() {
        Some(StripeError::Refused(refusal)) => report(format!("is not shown by Stripe: {}", refusal.code)),
        Some(StripeError::Setup(fault)) if !in_doubt => report(format!("is not shown by Stripe. {}", fault.remedy)),
        _ => Err(error),
    }
}
