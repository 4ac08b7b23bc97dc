//! The service's word on when a call really ended, for an end that could not be sent in time.

use chrono::TimeDelta;

use super::{Call, CallStatus, Change, EndReason, Window};
use crate::{Error, Result, Time};

/// How long after a call has ended by itself its end may still be corrected.
const CORRECT_WITHIN: TimeDelta = TimeDelta::hours(24);

impl Call {
    /// Ends the call as of `ended_at`. An end only ever moves back, so this never charges more.
    pub fn end_as_of(&mut self, ended_at: Time, now: Time) -> Result<()> {
        let started_at = self.started_at.ok_or_else(|| Error::invalid("ended_at", "the call has not started"))?;
        if !(started_at..=now).contains(&ended_at) {
            return Err(Error::invalid(
                "ended_at",
                format!("must be from the call's start, {started_at:?}, up to now"),
            ));
        }
        self.catch_up(now);
        let ended_at = self.on_the_second(ended_at);
        // A silent or paused call is given up a whole timeout after the time that it ends as of.
        let timeout = self.terms.heartbeat_timeout_seconds.max(self.terms.max_pause_seconds);
        let noticed_after = TimeDelta::seconds(timeout.unwrap_or(0).into());
        match self.ended_at {
            Some(known) if known <= ended_at => self.heartbeat(now),
            Some(_) if self.asked_end().is_some() => {
                return Err(Error::Conflict("ended_at: the call was ended by request, and that end stands".into()));
            }
            Some(known) if now > known + noticed_after + CORRECT_WITHIN => {
                return Err(Error::Conflict("ended_at: the call ended more than 24 hours ago".into()));
            }
            _ => self.move_end_back(ended_at),
        }
        Ok(())
    }

    pub(super) fn move_end_back(&mut self, ended_at: Time) {
        (self.ended_at, self.end_reason, self.end_is_assumed) = (Some(ended_at), Some(EndReason::Hangup), false);
        if !self.is_finished() {
            self.status = CallStatus::Ending;
        }
        let overcharges: Vec<Change> = self.windows.iter().filter_map(|window| self.overcharge(window)).collect();
        self.changes.extend(overcharges);
    }

    pub(super) fn overcharge(&self, window: &Window) -> Option<Change> {
        let owed_minor = self.terms.rate.times(self.used_minutes_in(window.number)?).minor;
        (window.captured_minor > owed_minor).then_some(Change::Overcharged { window: window.number, owed_minor })
    }
}
