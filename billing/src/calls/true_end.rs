//! The service's word on when a call really ended, for an end that could not be sent in time.

use chrono::TimeDelta;

use super::{Call, CallStatus, Change, EndReason, Windows};
use crate::{Error, Result, Time};

/// How long after a call was settled its end may still be corrected.
const CORRECT_WITHIN: TimeDelta = TimeDelta::hours(24);

impl<W: Windows> Call<W> {
    /// Ends the call as of `ended_at`. An end only ever moves back, so this never charges more.
    pub fn end_as_of(&mut self, ended_at: Time, now: Time) -> Result<()> {
        let started_at = self.started_at.ok_or_else(|| Error::invalid("ended_at", "the call has not started"))?;
        self.check_true_end(started_at, ended_at, now)?;
        self.catch_up(now);
        let ended_at = self.on_the_second(ended_at);
        match self.ended_at {
            Some(known) if known <= ended_at => self.heartbeat(now),
            Some(_) if self.asked_end().is_some() => {
                return Err(Error::Conflict("ended_at: the call was ended by request, and that end stands".into()));
            }
            Some(_) if self.settled_at().is_some_and(|settled_at| now > settled_at + CORRECT_WITHIN) => {
                return Err(Error::Conflict("ended_at: the call was settled more than 24 hours ago".into()));
            }
            _ => self.move_end_back(ended_at),
        }
        Ok(())
    }

    pub(super) fn check_true_end(&self, start: Time, ended_at: Time, now: Time) -> Result<()> {
        let problem = || Error::invalid("ended_at", format!("must be from the call's start, {start:?}, up to now"));
        (start..=now).contains(&ended_at).then_some(()).ok_or_else(problem)
    }

    pub(super) fn move_end_back(&mut self, ended_at: Time) {
        (self.ended_at, self.end_reason, self.end_is_assumed) = (Some(ended_at), Some(EndReason::Hangup), false);
        if !self.is_finished() {
            self.status = CallStatus::Ending;
        }
    }

    fn settled_at(&self) -> Option<Time> {
        // For a call of an earlier release. A silent or paused one is given up a whole timeout after its end.
        let timeout = self.terms.heartbeat_timeout_seconds.max(self.terms.max_pause_seconds).unwrap_or(0);
        let noticed_at = self.ended_at.map(|end| end + TimeDelta::seconds(timeout.into()));
        let estimate = self.windows.iter().map(|window| window.settled_at).fold(noticed_at, Ord::max);
        self.finished_at.or(estimate).filter(|_| self.is_finished())
    }

    /// What window `number` should have cost. Known once the call has ended.
    pub(super) fn due_for(&self, number: i32) -> Option<i64> {
        Some(self.terms.rate.times(self.used_minutes_in(number)?).minor)
    }

    /// Each window that took more than is due, however that came about. Newest first.
    pub fn overcharges(&self) -> impl Iterator<Item = Change> {
        self.windows.iter().rev().filter_map(|window| {
            let owed_minor = self.due_for(window.number).filter(|due| *due < window.captured_minor)?;
            Some(Change::Overcharged { window: window.number, owed_minor })
        })
    }
}
