//! A hold that waits for its guest to pass 3-D Secure.
//!
//! Its window stays pending, since only Stripe knows how the challenge went. It is looked at on every
//! webhook, every few seconds, and a last time when it is no longer waited for.

use chrono::TimeDelta;

use super::{Call, CallStatus, Change, Window, WindowStatus, Windows};
use crate::Time;

const AUTHENTICATION_REQUIRED: &str = "authentication_required";
const LOOK_INTERVAL: TimeDelta = TimeDelta::seconds(10);

impl<W: Windows> Call<W> {
    /// The window whose challenge the guest can answer now.
    pub fn challenged_window(&self) -> Option<&Window> {
        let is_awaited = |window: &&Window| self.challenge_ends_at(window).is_none_or(|end| end > self.read_at);
        self.windows.iter().filter(|window| window.challenge_seen_at.is_some()).find(is_awaited)
    }

    /// Whether an attempt at this window may meet a challenge at once. A later one first tries without the guest.
    pub(super) fn starts_attended(&self) -> bool {
        self.terms.on_session && self.started_at.is_none()
    }

    /// When a pending window is next asked about.
    pub(super) fn next_look(&self, window: &Window) -> Time {
        let Some(seen_at) = window.challenge_seen_at else { return window.requested_at };
        self.challenge_ends_at(window).into_iter().fold(seen_at + LOOK_INTERVAL, Time::min)
    }

    /// A challenge ends at the window's boundary, at the call's end, or when another card is named.
    fn challenge_ends_at(&self, window: &Window) -> Option<Time> {
        let replaced = (window.card_version != self.card_version).then_some(window.requested_at);
        [self.boundary(window.number - 1), self.ended_at, replaced].into_iter().flatten().min()
    }

    /// Stripe says that the hold waits for the guest.
    pub fn record_challenge(&mut self, sent: &Window, intent: String, now: Time) {
        if !sent.is_attended {
            return self.record_decline(sent, Some(intent), AUTHENTICATION_REQUIRED.into(), now);
        }
        // What Stripe showed before the time was up says nothing of the last moment.
        let ended = self.challenge_ends_at(sent).filter(|end| *end <= sent.challenge_seen_at.unwrap_or(now));
        let Some(window) = self.unchanged(sent) else { return };
        let is_news = window.challenge_seen_at.replace(sent.challenge_seen_at.unwrap_or(now)).is_none();
        window.intent = Some(intent.clone());
        match ended {
            Some(end) => {
                window.decline(None, AUTHENTICATION_REQUIRED.into(), end.max(sent.requested_at));
                window.declines = window.declines.max(super::schedule::HOLD_ATTEMPTS);
                self.changes.push(Change::Abandoned { intent });
            }
            None if is_news => self.changes.push(Change::ActionRequired { window: sent.number }),
            None => {}
        }
    }

    /// The issuer wants the guest, who is on the call: the same intent is confirmed again for them.
    /// Returns whether it is.
    pub(super) fn invite_guest(
        &mut self,
        sent: &Window,
        intent: Option<String>,
        decline_code: &str,
        now: Time,
    ) -> bool {
        let is_in_time = self.status == CallStatus::Active && self.challenge_ends_at(sent).is_none_or(|end| now < end);
        let is_wanted = decline_code == AUTHENTICATION_REQUIRED && !sent.is_attended && is_in_time;
        let is_wanted = is_wanted && !self.barred_cards.contains(&sent.card.payment_method);
        let Some(window) = self.unchanged(sent).filter(|_| is_wanted) else { return false };
        (window.status, window.intent, window.is_attended) = (WindowStatus::Pending, intent, true);
        window.renew_key(now);
        // A platform that has not said `on_session` may know only this event.
        if !self.terms.on_session {
            self.note_failed_hold(sent.number, decline_code);
        }
        true
    }
}
