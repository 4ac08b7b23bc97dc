//! What the people on a call can do to it.

use super::{Call, CallStatus, Change, EndReason, Windows};
use crate::{Error, Result, Time};

impl<W: Windows> Call<W> {
    /// Starts the timer. Starting twice is harmless.
    pub fn start(&mut self, now: Time) -> Result<()> {
        self.catch_up(now);
        match self.status {
            CallStatus::Waiting => self.begin(now),
            CallStatus::Active => {}
            CallStatus::Pending => return Err(Error::Conflict("the call's first hold is not placed yet".into())),
            _ => return Err(already_ended()),
        }
        Ok(())
    }

    pub(super) fn begin(&mut self, now: Time) {
        self.status = CallStatus::Active;
        self.started_at = Some(now);
        self.heartbeat_at = Some(now);
        self.changes.push(Change::Started);
    }

    /// A heartbeat that comes after the timeout revives nothing.
    pub fn heartbeat(&mut self, at: Time) {
        self.catch_up(at);
        if self.status == CallStatus::Active || self.awaits_sign_of_life() {
            self.heartbeat_at = self.heartbeat_at.max(Some(at));
        }
    }

    pub(super) fn require_live(&self) -> Result<()> {
        self.ended_at.map_or(Ok(()), |_| Err(already_ended()))
    }

    /// Ending twice is harmless: the first end stands, and the second only vouches for it.
    pub fn end(&mut self, at: Time) {
        self.catch_up(at);
        if self.ended_at.is_none() {
            self.close(at, EndReason::Hangup);
        } else {
            self.heartbeat(at);
        }
    }

    /// An end that neither party asked for, and that therefore vouches for no minute.
    pub(super) fn stop(&mut self, at: Time, reason: EndReason) {
        self.catch_up(at);
        if self.ended_at.is_none() {
            self.close(at.max(self.created_at), reason);
        }
    }
}

fn already_ended() -> Error {
    Error::Conflict("the call has ended".into())
}
