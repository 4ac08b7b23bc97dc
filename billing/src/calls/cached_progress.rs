//! Two facts that are derived from a call and stored on its row, so that a window or a heartbeat costs the same however long the call is.

use super::{Call, CallStatus, WindowStatus, Windows};
use crate::Time;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) struct CachedProgress {
    /// Every window up to this number is captured. The schedule needs none before it.
    pub captured_through: i32,
    /// Until then a heartbeat that comes within the timeout sets nothing off.
    pub quiet_until: Option<Time>,
}

impl<W: Windows> Call<W> {
    pub(super) fn cached_progress(&self) -> CachedProgress {
        let captured = self
            .windows
            .iter()
            .take_while(|window| window.status == WindowStatus::Captured && window.settle_minutes.is_some());
        CachedProgress {
            captured_through: captured.last().map_or(0, |window| window.number),
            quiet_until: self.quiet_until(),
        }
    }

    /// Whether a heartbeat at the time of reading would probably change nothing but `heartbeat_at`.
    pub fn is_quiet(&self) -> bool {
        self.quiet_until().is_some_and(|until| self.read_at < until)
    }

    /// The first heartbeat past a boundary makes a capture due.
    fn quiet_until(&self) -> Option<Time> {
        let last = self.heartbeat_at.filter(|_| self.status == CallStatus::Active && !self.has_remembered())?;
        let vouched_minutes = i32::try_from(self.timer_at(last).num_minutes()).ok()? - self.terms.free_minutes;
        let boundary = self.boundary(vouched_minutes.max(0) / self.terms.window_minutes + 1);
        boundary
            .filter(|_| self.terms.heartbeat_timeout_seconds.is_some())
            .into_iter()
            .chain(self.ends_despite_heartbeats_at())
            .min()
    }
}
