use std::marker::PhantomData;

use chrono::TimeDelta;

use super::{CardSwap, Labels, Pause, Request, Terms, Whole, Window, WindowStatus, Windows};
use crate::cards::Card;
use crate::{AccountId, CallId, Money, Time};

foundation::choices! {
    #[derive(sqlx::Type)]
    #[sqlx(type_name = "call_status", rename_all = "snake_case")]
    pub enum CallStatus {
        /// Window 1 is not held yet.
        Pending = "pending",
        /// Held, and waiting to be started.
        Waiting = "waiting",
        Active = "active",
        /// Over, with money still to move.
        Ending = "ending",
        Completed = "completed",
        Missed = "missed",
        Failed = "failed",
    }
}

foundation::choices! {
    #[derive(sqlx::Type)]
    #[sqlx(type_name = "end_reason", rename_all = "snake_case")]
    pub enum EndReason {
        Hangup = "hangup",
        PaymentFailed = "payment_failed",
        MaxMinutes = "max_minutes",
        HeartbeatTimeout = "heartbeat_timeout",
        NotStarted = "not_started",
        PauseTimeout = "pause_timeout",
        /// An admin has suspended its guest or its host.
        Suspended = "suspended",
    }
}

impl CallStatus {
    pub(super) fn is_finished(self) -> bool {
        matches!(self, Self::Completed | Self::Missed | Self::Failed)
    }
}

/// Something that happened to a call, for the caller to act on in the same transaction.
#[derive(Clone, Debug, Eq, PartialEq)]
pub enum Change {
    Started,
    Paused,
    Resumed,
    HoldFailed {
        window: i32,
        decline_code: String,
    },
    /// Its hold waits for 3-D Secure.
    ActionRequired {
        window: i32,
    },
    Captured {
        window: i32,
    },
    /// More was captured than is due, which is `owed_minor`.
    Overcharged {
        window: i32,
        owed_minor: i64,
    },
    /// A declined PaymentIntent that will not be tried again.
    Abandoned {
        intent: String,
    },
    Finished,
}

#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Call<W = Whole> {
    pub id: CallId,
    pub terms: Terms,
    pub labels: Labels,
    pub card: Card,
    /// Counts the cards named for this call, so that a decline is tied to the card it was for.
    pub card_version: i32,
    /// Oldest first.
    pub card_swaps: Vec<CardSwap>,
    /// Payment methods that their issuer has forbidden for this call.
    pub barred_cards: Vec<String>,
    pub status: CallStatus,
    pub end_reason: Option<EndReason>,
    pub created_at: Time,
    pub started_at: Option<Time>,
    pub heartbeat_at: Option<Time>,
    pub pauses: Vec<Pause>,
    pub ended_at: Option<Time>,
    /// When its last hold was settled. Earlier releases did not note that.
    pub finished_at: Option<Time>,
    /// Whether `ended_at` is a recovery's guess: Stripe showed that the call was over, and not since when.
    pub end_is_assumed: bool,
    /// In order and without gaps. Those of a [`Whole`] call begin with number 1.
    pub windows: Vec<Window>,
    /// Refunds of its captures that stand, whoever made them.
    pub refunded_minor: i64,
    /// What was captured beyond what is due, and is not back with the payer yet.
    pub owed_minor: i64,
    /// Whether Stripe has yet to answer the first try at refunding that.
    pub awaits_refund: bool,
    pub read_at: Time,
    /// Its row may be from a backup, and nobody has compared it with Stripe yet. No deadline ends such a call.
    pub is_in_doubt: bool,
    /// What was asked of it while it was in doubt, and when.
    pub(super) remembered: Vec<(Time, Request)>,
    pub(super) changes: Vec<Change>,
    pub(super) windows_read: PhantomData<W>,
}

impl<W: Windows> Call<W> {
    pub fn involves(&self, account: &AccountId) -> bool {
        self.terms.host == *account || self.terms.guest.as_ref() == Some(account)
    }

    /// When it ended, if somebody asked for that.
    pub(super) fn asked_end(&self) -> Option<Time> {
        self.ended_at.filter(|_| self.end_reason == Some(EndReason::Hangup) && !self.end_is_assumed)
    }

    /// Whether the call is over and all of its money has moved.
    pub fn is_finished(&self) -> bool {
        self.status.is_finished()
    }

    pub fn window(&self, number: i32) -> Option<&Window> {
        self.windows.iter().find(|window| window.number == number)
    }

    /// When window `number` ends. Boundary 0 is the end of the free minutes. A pause hides those that it keeps off.
    pub fn boundary(&self, number: i32) -> Option<Time> {
        self.time_of(self.reading_after(number))
    }

    pub(super) fn reading_after(&self, number: i32) -> TimeDelta {
        TimeDelta::minutes(self.terms.minutes_through(number).into())
    }

    /// The started minutes of a call that has ended, without the free ones.
    pub fn used_minutes(&self) -> Option<i32> {
        self.ended_at.map(|ended_at| self.minutes_until(ended_at))
    }

    pub(super) fn minutes_until(&self, end: Time) -> i32 {
        let started = i32::try_from((self.timer_at(end).num_seconds() + 59) / 60).unwrap_or(i32::MAX);
        (started - self.terms.free_minutes).max(0)
    }

    /// The part of [`Self::used_minutes`] that falls in window `number`.
    pub(super) fn used_minutes_in(&self, number: i32) -> Option<i32> {
        let length = self.terms.window_minutes;
        Some((self.used_minutes()? - (number - 1) * length).clamp(0, length))
    }

    /// When the money that is held runs out. A pause counts as ending now, or with the call.
    pub fn paid_until(&self) -> Option<Time> {
        let paid = |window: &&Window| matches!(window.status, WindowStatus::Held | WindowStatus::Captured);
        let (number, now) = (self.windows.iter().rfind(paid)?.number, self.ended_at.unwrap_or(self.read_at));
        let left = self.reading_after(number) - self.timer_at(now);
        // Pauses after a true end are kept, and say nothing of it.
        let has_stopped = self.ended_at.is_some() && self.started_at.is_some() && left > TimeDelta::zero();
        self.boundary(number)
            .filter(|_| !has_stopped)
            .or((has_stopped || self.paused_since().is_some()).then(|| now + left))
    }
}

/// Totals, which need every window.
impl Call<Whole> {
    /// What it would cost to end now. Once it is finished, what it was charged.
    pub fn current_cost(&self) -> Money {
        let due = self.terms.rate.times(self.minutes_until(self.ended_at.unwrap_or(self.read_at)));
        if self.is_finished() { due.with(due.minor.min(self.total_charged().minor)) } else { due }
    }

    pub fn total_charged(&self) -> Money {
        self.terms.rate.with(self.windows.iter().map(|window| window.captured_minor).sum())
    }

    pub fn total_refunded(&self) -> Money {
        self.terms.rate.with(self.refunded_minor)
    }

    pub fn platform_fee(&self) -> Money {
        self.terms.rate.with(self.windows.iter().map(|window| window.fee_minor).sum())
    }

    pub fn tax_amount(&self) -> Money {
        self.terms.rate.with(self.windows.iter().map(|window| self.terms.tax_in(window.captured_minor).minor).sum())
    }

    pub fn host_earnings(&self) -> Money {
        self.terms.rate.with(self.total_charged().minor - self.tax_amount().minor - self.platform_fee().minor)
    }

    pub fn billed_minutes(&self) -> i64 {
        self.total_charged().minor / self.terms.rate.minor
    }

    /// Minutes that were used and could not be charged. Known once the call is finished.
    pub fn unbilled_minutes(&self) -> i64 {
        let used = self.used_minutes().filter(|_| self.is_finished()).unwrap_or(0);
        (i64::from(used) - self.billed_minutes()).max(0)
    }

    pub fn held(&self, window: &Window) -> Money {
        self.terms.hold().times(window.held_at.is_some().into())
    }

    pub fn released(&self, window: &Window) -> Money {
        let unused = self.held(window).minor - window.captured_minor;
        self.terms.rate.with(if window.settled_at.is_some() { unused } else { 0 })
    }
}
