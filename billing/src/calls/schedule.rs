//! What is due, as a pure function of a call and the time.
//!
//! Every job and route asks here under the call's row lock, so an end that races a hold or a
//! capture has one answer, and a late worker reaches the same amounts as a punctual one.

use chrono::TimeDelta;

use super::{Call, CallStatus, Change, EndReason, Window, WindowStatus, Windows};
use crate::Time;

/// How long before a boundary the next window is held.
const HOLD_LEAD: TimeDelta = TimeDelta::seconds(60);
/// How long a call may take to be held, and then to be started.
pub(super) const START_WITHIN: TimeDelta = TimeDelta::minutes(5);
/// The first attempt at a hold, and two more.
pub(super) const HOLD_ATTEMPTS: i32 = 3;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Action {
    Hold(i32),
    /// Capture the window's used minutes, or release it if there are none.
    Settle(i32),
    /// See whether the call has ended by itself.
    Review,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Step {
    pub action: Action,
    pub at: Time,
}

pub(super) struct Retry {
    at: Time,
    pub on_same_card: bool,
}

/// An end that comes unless something intervenes.
struct Deadline {
    at: Time,
    /// When the call then counts as having ended.
    as_of: Time,
    reason: EndReason,
}

impl<W: Windows> Call<W> {
    /// Ends the call if a deadline has passed, and finishes it if no money is left to move.
    pub fn catch_up(&mut self, now: Time) {
        if self.is_in_doubt {
            return;
        }
        // Twice at most: an end that nobody asked for, then the silence that cuts it short.
        while let Some(deadline) = self.deadline().filter(|deadline| deadline.at <= now) {
            self.close(deadline.as_of, deadline.reason);
        }
        if self.status == CallStatus::Ending && self.steps().is_empty() {
            self.finish(now);
        }
    }

    /// What is still to be done, and when. Call [`Self::catch_up`] first.
    pub fn steps(&self) -> Vec<Step> {
        if let Some((at, _)) = self.remembered.first() {
            return vec![Step { action: Action::Review, at: *at }];
        }
        if self.is_finished() {
            return Vec::new();
        }
        let review = self.deadline().map(|deadline| Step { action: Action::Review, at: deadline.at });
        let pending = self.windows.iter().filter(|window| window.status == WindowStatus::Pending);
        let unknown = pending.map(|window| Step { action: Action::Hold(window.number), at: self.next_look(window) });
        unknown.chain(self.next_hold()).chain(self.settlements()).chain(review).collect()
    }

    pub(super) fn is_due(&self, action: Action, now: Time) -> bool {
        self.steps().iter().any(|step| step.action == action && step.at <= now)
    }

    /// Holds are placed in order, and none follows one that is declined or unknown.
    fn next_hold(&self) -> Option<Step> {
        let step = |number, at| Some(Step { action: Action::Hold(number), at }).filter(|_| self.needs(number));
        if let Some(declined) = self.declined() {
            return step(declined.number, self.retry(declined)?.at);
        }
        match self.windows.last() {
            Some(last) if last.status == WindowStatus::Pending => None,
            last => {
                let number = last.map_or(1, |last| last.number + 1);
                step(number, self.hold_due_at(number)?)
            }
        }
    }

    pub(super) fn hold_due_at(&self, number: i32) -> Option<Time> {
        if number == 1 { Some(self.created_at) } else { self.time_of(self.reading_after(number - 1) - HOLD_LEAD) }
    }

    /// Whether any minute of window `number` was used, or still may be.
    pub(super) fn needs(&self, number: i32) -> bool {
        match self.used_minutes_in(number) {
            Some(minutes) => minutes > 0,
            None => number == 1 || self.terms.minutes_through(number - 1) < self.terms.max_minutes,
        }
    }

    fn declined(&self) -> Option<&Window> {
        self.windows.iter().find(|window| window.status == WindowStatus::Declined)
    }

    /// The attempt that a declined hold is owed. Those on one card share the time left before the
    /// boundary, for as long as that card is in force. After it, the current card is tried at once.
    pub(super) fn retry(&self, window: &Window) -> Option<Retry> {
        let declined_at = window.declined_at?;
        let (reading, attempts_left) = (self.timer_at(declined_at), HOLD_ATTEMPTS - window.declines);
        let time_left = self.started_at.map_or(TimeDelta::zero(), |_| self.reading_after(window.number - 1) - reading);
        let same_card = (attempts_left > 0 && time_left > TimeDelta::zero())
            // Rounded, since a job's time is stored less finely, and it would wake before it is due.
            .then(|| reading + TimeDelta::milliseconds((time_left / (attempts_left + 1)).num_milliseconds()))
            .and_then(|reading| self.time_of(reading))
            .filter(|at| self.card_at(*at).1 == window.card_version);
        match same_card {
            Some(at) => Some(Retry { at, on_same_card: true }),
            None => {
                (window.card_version != self.card_version).then_some(Retry { at: declined_at, on_same_card: false })
            }
        }
    }

    /// Captures go in order. A release waits for nothing.
    fn settlements(&self) -> impl Iterator<Item = Step> {
        let first_open = self.windows.iter().find(|window| window.is_open()).map(|window| window.number);
        let held = self.windows.iter().filter(|window| window.status == WindowStatus::Held);
        held.filter(move |window| Some(window.number) == first_open || !self.needs(window.number))
            .filter_map(|window| Some(Step { action: Action::Settle(window.number), at: self.settle_at(window)? }))
    }

    fn settle_at(&self, window: &Window) -> Option<Time> {
        let is_decided = !self.awaits_sign_of_life() || !self.needs(window.number);
        self.ended_at.filter(|_| is_decided).or_else(|| {
            let boundary = self.boundary(window.number)?;
            let vouched_for = self.terms.heartbeat_timeout_seconds.is_none() || self.heartbeat_at >= Some(boundary);
            vouched_for.then_some(boundary)
        })
    }

    fn deadline(&self) -> Option<Deadline> {
        if self.ended_at.is_some() {
            return self.unvouched_end();
        }
        self.silence().into_iter().chain(self.deadline_despite_heartbeats()).min_by_key(|deadline| deadline.at)
    }

    /// When a live call ends even if its heartbeats go on.
    pub(super) fn ends_despite_heartbeats_at(&self) -> Option<Time> {
        self.deadline_despite_heartbeats().map(|deadline| deadline.at)
    }

    fn deadline_despite_heartbeats(&self) -> Option<Deadline> {
        let at = |at, reason| Deadline { at, as_of: at, reason };
        let refusal = self.declined().filter(|window| self.retry(window).is_none()).and_then(|window| {
            let boundary = if self.started_at.is_some() { Some(self.boundary(window.number - 1)?) } else { None };
            Some(at(window.declined_at.max(boundary)?, EndReason::PaymentFailed))
        });
        let timeout = match self.started_at {
            Some(_) => self
                .time_of(TimeDelta::minutes(self.terms.max_minutes.into()))
                .map(|time| at(time, EndReason::MaxMinutes)),
            None => {
                let held_at = self.windows.first().and_then(|window| window.held_at);
                Some(at(held_at.unwrap_or(self.created_at) + START_WITHIN, EndReason::NotStarted))
            }
        };
        let long_pause = self.pause_runs_out_at().zip(self.paused_since());
        let long_pause = long_pause.map(|(at, as_of)| Deadline { at, as_of, reason: EndReason::PauseTimeout });
        [refusal, timeout, long_pause].into_iter().flatten().min_by_key(|deadline| deadline.at)
    }

    /// The heartbeat timeout does not run during a pause.
    fn silence(&self) -> Option<Deadline> {
        let (seconds, last) =
            self.terms.heartbeat_timeout_seconds.zip(self.heartbeat_at).filter(|_| self.paused_since().is_none())?;
        let at = last + TimeDelta::seconds(seconds.into());
        Some(Deadline { at, as_of: last, reason: EndReason::HeartbeatTimeout })
    }

    /// An end that nobody asked for moves back to the last heartbeat, unless a sign of life comes in time.
    fn unvouched_end(&self) -> Option<Deadline> {
        use EndReason::{MaxMinutes, PaymentFailed, Suspended};
        let reason = self.end_reason.filter(|reason| matches!(reason, MaxMinutes | PaymentFailed | Suspended))?;
        let silence = self.silence().filter(|_| self.status == CallStatus::Ending)?;
        let has_silent_minutes = self.minutes_until(self.stop_time(silence.as_of)) < self.used_minutes()?;
        has_silent_minutes.then_some(Deadline { reason, ..silence })
    }

    /// Whether the call is over, and nobody has vouched for its last minutes yet.
    pub(super) fn awaits_sign_of_life(&self) -> bool {
        self.unvouched_end().is_some()
    }

    pub(super) fn close(&mut self, at: Time, reason: EndReason) {
        self.ended_at = Some(self.stop_time(at));
        self.end_reason = Some(reason);
        self.status = CallStatus::Ending;
    }

    /// A capture that is already decided stands, however long a request to end was under way.
    pub(super) fn stop_time(&self, at: Time) -> Time {
        self.on_the_second(self.decided_until().or(self.started_at).map_or(at, |earliest| at.max(earliest)))
    }

    /// The end of the last minute whose capture is decided.
    pub(super) fn decided_until(&self) -> Option<Time> {
        self.windows.iter().rev().find_map(|window| {
            let minutes = window.settle_minutes.filter(|minutes| *minutes > 0)?;
            self.time_of_or_pause(self.reading_after(window.number - 1) + TimeDelta::minutes(minutes.into()))
        })
    }

    fn finish(&mut self, now: Time) {
        self.finished_at = Some(now);
        self.status = match (self.started_at, self.end_reason) {
            (None, Some(EndReason::PaymentFailed | EndReason::Suspended)) => CallStatus::Failed,
            (None, Some(EndReason::NotStarted)) => CallStatus::Missed,
            _ => CallStatus::Completed,
        };
        let declined = self.windows.iter().filter(|window| window.status == WindowStatus::Declined);
        let abandoned = declined.filter_map(|window| window.intent.clone());
        self.changes.extend(abandoned.map(|intent| Change::Abandoned { intent }));
        self.changes.push(Change::Finished);
    }
}
