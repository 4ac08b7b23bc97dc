//! A call's timer, which counts whole seconds from the start and stands still in a pause.
//!
//! The schedule is laid out on the timer, so a pause moves every later boundary by itself.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::{Call, CallStatus, Change, Windows};
use crate::{Error, Result, Time};

/// Keeps a call's row, and its trace at Stripe, small.
const MAX_PAUSES: usize = 100;

/// When it began, and when it ended if it has, in seconds since the call's start.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct Pause(i64, Option<i64>);

impl<W: Windows> Call<W> {
    /// Stops the timer, and counts as a heartbeat. A repeat changes nothing.
    pub fn pause(&mut self, at: Time) -> Result<()> {
        self.require_running(at)?;
        self.check_may_pause()?;
        if self.paused_since().is_some() {
            return Ok(());
        }
        if self.pauses.len() >= MAX_PAUSES {
            return Err(Error::Conflict(format!("a call takes at most {MAX_PAUSES} pauses")));
        }
        self.heartbeat(at);
        // A request that was slow to arrive undoes neither a capture nor a resume.
        let resumed = self.pauses.last().and_then(|Pause(_, until)| *until).unwrap_or(0);
        self.pauses.push(Pause(self.second_of(self.stop_time(at)).max(resumed), None));
        self.changes.push(Change::Paused);
        Ok(())
    }

    /// Starts the timer again, and counts as a heartbeat. A repeat changes nothing.
    pub fn resume(&mut self, at: Time) -> Result<()> {
        self.require_running(at)?;
        let second = self.second_of(at);
        if let Some(Pause(from, until @ None)) = self.pauses.last_mut() {
            *until = Some(second.max(*from));
            self.heartbeat_at = self.heartbeat_at.max(Some(at));
            self.changes.push(Change::Resumed);
        }
        Ok(())
    }

    pub(super) fn check_may_pause(&self) -> Result<()> {
        let problem = || Error::Conflict("the call was made without max_pause_seconds, so it cannot be paused".into());
        self.terms.max_pause_seconds.map(drop).ok_or_else(problem)
    }

    fn require_running(&mut self, at: Time) -> Result<()> {
        self.catch_up(at);
        self.require_live()?;
        let is_active = self.status == CallStatus::Active;
        is_active.then_some(()).ok_or_else(|| Error::Conflict("the call has not started".into()))
    }

    /// The start of a pause that was never resumed, even if the call has ended in it.
    pub fn paused_since(&self) -> Option<Time> {
        let Pause(from, _) = self.pauses.last().filter(|Pause(_, until)| until.is_none())?;
        self.time_of_second(*from)
    }

    /// When each pause began, and when it was resumed.
    pub fn pause_times(&self) -> impl Iterator<Item = (Time, Option<Time>)> {
        let times = |Pause(from, until): &Pause| {
            Some((self.time_of_second(*from)?, until.and_then(|until| self.time_of_second(until))))
        };
        self.pauses.iter().filter_map(times)
    }

    /// The first second at which the pauses together are longer than the call allows.
    pub(super) fn pause_runs_out_at(&self) -> Option<Time> {
        let spent: i64 = self.pauses.iter().filter_map(|Pause(from, until)| Some((*until)? - from)).sum();
        Some(self.paused_since()? + TimeDelta::seconds(i64::from(self.terms.max_pause_seconds?) - spent + 1))
    }

    /// What the timer shows at `time`.
    pub(super) fn timer_at(&self, time: Time) -> TimeDelta {
        let paused =
            self.pause_times().map(|(from, until)| (until.unwrap_or(time).min(time) - from).max(TimeDelta::zero()));
        self.started_at.map_or(TimeDelta::zero(), |start| time - start - paused.sum::<TimeDelta>())
    }

    /// When the timer first shows `reading`. That is not known before the start, or in a pause that comes first.
    pub(super) fn time_of(&self, reading: TimeDelta) -> Option<Time> {
        self.pause_times().try_fold(self.started_at? + reading, |time, (from, until)| {
            Some(if time > from { time + (until? - from) } else { time })
        })
    }

    /// [`Self::time_of`], or else the start of the pause that keeps the timer from getting there.
    pub(super) fn time_of_or_pause(&self, reading: TimeDelta) -> Option<Time> {
        self.time_of(reading).or(self.paused_since())
    }

    /// The call's length without its pauses. A live call is measured up to when it was read.
    pub fn elapsed_seconds(&self) -> i64 {
        self.timer_at(self.ended_at.unwrap_or(self.read_at)).num_seconds().max(0)
    }

    /// Takes in the pauses that a trace at Stripe shows, if it knows more of them.
    pub(super) fn restore_pauses(&mut self, shown: &[Pause]) {
        let known = |pauses: &[Pause]| (pauses.len(), pauses.last().is_some_and(|Pause(_, until)| until.is_some()));
        if known(shown) > known(&self.pauses) {
            self.pauses = shown.into();
        }
    }

    /// The pauses as they stood at `time`, so that the repeat of a request carries the same trace.
    pub(super) fn pauses_as_of(&self, time: Time) -> Vec<Pause> {
        let second = self.second_of(time);
        let begun = self.pauses.iter().filter(|Pause(from, _)| *from < second);
        begun.map(|Pause(from, until)| Pause(*from, until.filter(|until| *until <= second))).collect()
    }

    pub(super) fn on_the_second(&self, at: Time) -> Time {
        self.time_of_second(self.second_of(at)).unwrap_or(at)
    }

    fn second_of(&self, time: Time) -> i64 {
        self.started_at.map_or(0, |start| (time - start).num_seconds())
    }

    fn time_of_second(&self, second: i64) -> Option<Time> {
        Some(self.started_at? + TimeDelta::seconds(second))
    }
}
