//! How long a call lasted, by counting seconds. It knows nothing of windows, holds or workers.

use crate::calls::Terms;

#[derive(Clone, Default)]
pub struct Stopwatch {
    /// Seconds since the start.
    now: i64,
    pauses: Vec<(i64, Option<i64>)>,
    /// The reading at the last sign of life.
    vouched: i64,
    /// The reading at which it stopped.
    stopped: Option<i64>,
    /// The reading at which silence stopped it, if that did.
    timed_out: Option<i64>,
}

impl Stopwatch {
    fn paused_before(&self, second: i64) -> i64 {
        self.pauses.iter().map(|(from, until)| (until.unwrap_or(second).min(second) - from).max(0)).sum()
    }

    fn reading(&self, second: i64) -> i64 {
        second - self.paused_before(second)
    }

    fn is_paused(&self) -> bool {
        self.pauses.last().is_some_and(|(_, until)| until.is_none())
    }

    pub fn pass(&mut self, terms: &Terms, seconds: i64) {
        self.now += seconds;
        let deadline = terms.heartbeat_timeout_seconds.map(|timeout| self.vouched + i64::from(timeout));
        if self.paused_before(self.now) > terms.max_pause_seconds.unwrap_or(0).into() {
            self.stopped.get_or_insert(self.reading(self.now));
        } else if self.stopped.is_none() && deadline.is_some_and(|deadline| self.reading(self.now) >= deadline) {
            (self.stopped, self.timed_out) = (Some(self.vouched), deadline);
        }
    }

    /// A request that arrived before the timeout is a sign of life, though it commits after it.
    pub fn arrive(&mut self, seconds_ago: i64) {
        if self.timed_out.is_some_and(|timed_out| self.reading(self.now - seconds_ago) < timed_out) {
            (self.stopped, self.timed_out) = (None, None);
        }
    }

    pub fn heartbeat(&mut self) {
        self.vouched = self.reading(self.now);
    }

    pub fn pause(&mut self, terms: &Terms) {
        let is_live = self.stopped.is_none() && self.reading(self.now) < i64::from(terms.max_minutes) * 60;
        if is_live && terms.max_pause_seconds.is_some() && !self.is_paused() {
            self.heartbeat();
            self.pauses.push((self.now, None));
        }
    }

    pub fn resume(&mut self) {
        if let Some((_, until @ None)) = self.pauses.last_mut() {
            *until = Some(self.now);
        }
    }

    pub fn end(&mut self, seconds_ago: i64) {
        let reading = self.reading(self.now - seconds_ago);
        self.stopped = Some(self.stopped.map_or(reading, |known| known.min(reading)));
    }

    /// The minutes to pay for, if nothing more is asked.
    pub fn minutes(mut self, terms: &Terms) -> i64 {
        self.pass(terms, 1_000_000);
        let started = (self.stopped.unwrap_or(self.now) + 59) / 60;
        (started.min(terms.max_minutes.into()) - i64::from(terms.free_minutes)).max(0)
    }
}
