//! Bringing a call up to what Stripe shows of it, after the database has lost some of its past.

use chrono::TimeDelta;

use super::schedule::START_WITHIN;
use super::{Call, CallStatus, CaptureTrace, Change, EndReason, EndTrace, Pause, Window, WindowStatus, Windows};
use crate::Time;
use crate::cards::Card;

/// Skips past every idempotency key that the lost attempts can have used.
const LOST_KEYS: i32 = 10_000;

/// A PaymentIntent that was made for one of a call's windows.
#[derive(Clone, Debug)]
pub struct Seen {
    pub intent: String,
    pub number: i32,
    pub key_generation: i32,
    pub state: SeenState,
    /// Whether the card ever accepted it.
    pub was_held: bool,
    /// When, if that is known.
    pub held_at: Option<Time>,
    pub card: Option<Card>,
    pub created_at: Time,
    pub canceled_at: Option<Time>,
    pub paid_at: Option<Time>,
    pub started_at: Option<Time>,
    pub pauses: Vec<Pause>,
    pub capture: Option<CaptureTrace>,
    /// Whether it is from a release that leaves a trace on each capture. One without was then made in the Dashboard.
    pub is_traced: bool,
}

#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum SeenState {
    Canceled,
    Declined(String),
    Processing,
    Lapsed,
    Held,
    Captured(i64),
}

impl<W: Windows> Call<W> {
    /// Whether `seen` is further on than the call's row can explain. A job commits each step before it asks Stripe, so
    /// only a restore leaves such a gap. A capture or a release may also come from the Dashboard, and counts only `in_doubt`.
    pub fn lacks(&self, seen: &Seen, in_doubt: bool) -> bool {
        let Some(window) = self.window(seen.number).filter(|_| !self.has_lost(seen)) else { return true };
        let was_asked = window.settle_minutes.is_some();
        seen.is_of(window)
            && match (window.status, &seen.state) {
                (WindowStatus::Pending | WindowStatus::Declined, SeenState::Captured(_)) => true,
                (WindowStatus::Declined, SeenState::Held) => true,
                (WindowStatus::Held, SeenState::Captured(_)) => in_doubt,
                (WindowStatus::Pending | WindowStatus::Held, SeenState::Canceled) => in_doubt && !was_asked,
                (WindowStatus::Declined, SeenState::Canceled) => in_doubt && !self.is_finished(),
                _ => false,
            }
    }

    /// Whether only a commit that this database lacks explains `seen`: an attempt or a capture that it never decided on.
    pub fn has_lost(&self, seen: &Seen) -> bool {
        let Some(window) = self.window(seen.number).filter(|window| window.key_generation >= seen.key_generation)
        else {
            return true;
        };
        let captured_as = seen.capture.as_ref().map(|capture| capture.payment);
        seen.is_of(window)
            && window.status != WindowStatus::Captured
            && captured_as.is_some_and(|payment| payment != window.payment_id)
    }
}

impl Seen {
    /// Whether it is the window's current intent, or the one that its current attempt would make.
    fn is_of(&self, window: &Window) -> bool {
        window.intent.as_ref().map_or(window.key_generation == self.key_generation, |intent| *intent == self.intent)
    }
}

impl Call {
    /// Takes in all that it [lacks](Self::lacks) of `seen`, and returns whether there was any.
    pub fn restore(&mut self, mut seen: Vec<Seen>) -> bool {
        seen.retain(|seen| self.lacks(seen, true));
        if seen.is_empty() {
            return false;
        }
        // Of a window's intents, the one that holds its money counts, or else the latest.
        seen.sort_by_key(|seen| {
            (seen.number, (seen.state >= SeenState::Held).then(|| seen.state.clone()), seen.key_generation)
        });
        let mut adopted = Vec::new();
        for intents in seen.chunk_by(|a, b| a.number == b.number) {
            let Some((best, others)) = intents.split_last() else { continue };
            self.adopt(best);
            self.changes.extend(others.iter().map(|other| Change::Abandoned { intent: other.intent.clone() }));
            adopted.push(best);
        }

        // A deadline was worked out from too little, and is worked out again. A request to end stands.
        let asked_end = self.asked_end();
        self.reopen(&adopted, asked_end);
        let recorded = adopted.iter().rev().find_map(|seen| seen.capture.as_ref()?.end);
        let assumed = self.end_shown(&adopted).filter(|_| recorded.is_none());
        let ends = [asked_end.map(|at| (at, EndReason::Hangup)), recorded, assumed];
        let end = ends.into_iter().flatten().min_by_key(|(at, _)| *at);
        match end {
            Some((at, EndReason::Hangup)) => self.move_end_back(self.started_at.map_or(at, |start| at.max(start))),
            Some((at, reason)) => {
                // Its capture says that these minutes were vouched for.
                self.heartbeat_at = self.heartbeat_at.map(|last| last.max(at));
                self.close(at, reason);
                // The minute that it ended in is captured, which must not move the end to that minute's last second.
                self.ended_at = Some(self.started_at.map_or(at, |start| at.max(start)));
            }
            None => {}
        }
        self.end_is_assumed = end.is_some_and(|end| Some(end) == assumed && Some(end.0) != asked_end);
        true
    }

    /// Takes in the end that the refund of an overcharge shows, and the pauses before it. It replaces a later end, or an assumed one.
    pub fn restore_end(&mut self, EndTrace { ended_at, reason, pauses }: &EndTrace) {
        if self.started_at.is_none_or(|start| *ended_at < start) {
            return;
        }
        self.restore_pauses(pauses);
        if self.end_is_assumed || self.ended_at.is_none_or(|known| *ended_at < known) {
            self.move_end_back(*ended_at);
            self.end_reason = reason.or(self.end_reason);
            // Or a silence that only the backup shows would move it further back.
            self.heartbeat_at = self.heartbeat_at.map(|last| last.max(*ended_at));
        }
    }

    fn adopt(&mut self, seen: &Seen) {
        self.restore_pauses(&seen.pauses);
        self.restore_pauses(seen.capture.as_ref().map_or(&[], |capture| &capture.pauses));
        let card = seen.card.clone().unwrap_or_else(|| self.card.clone());
        if card != self.card && self.card_at(seen.created_at).1 == self.card_version && !self.has_had(&card) {
            self.swap_card(card.clone(), seen.created_at - TimeDelta::seconds(1), None);
        }
        let fresh = Window::requested(
            seen.number,
            card.clone(),
            self.card_version - i32::from(card != self.card),
            seen.created_at,
        );
        // Stripe shows nothing of a window whose hold it refused outright.
        while let Some(number) =
            Some(self.windows.last().map_or(1, |last| last.number + 1)).filter(|next| *next <= seen.number)
        {
            self.windows.push(Window {
                number,
                status: WindowStatus::Declined,
                declined_at: Some(seen.created_at),
                ..fresh.clone()
            });
        }
        let settled_at =
            Some(seen.capture.as_ref().map_or(seen.paid_at, |capture| Some(capture.end?.0)).unwrap_or(seen.created_at));
        let Some(known) = self.windows.iter_mut().find(|window| window.number == seen.number) else { return };
        let key_generation = known.key_generation.max(seen.key_generation) + LOST_KEYS;
        if known.status == WindowStatus::Captured {
            known.key_generation = key_generation;
            return self.changes.push(Change::Abandoned { intent: seen.intent.clone() });
        }
        let held_at = known.held_at.or(seen.held_at).or(seen.was_held.then_some(seen.created_at));
        let window = Window { key_generation, intent: Some(seen.intent.clone()), held_at, ..fresh };
        *known = match &seen.state {
            SeenState::Processing => window,
            SeenState::Held | SeenState::Lapsed => Window { status: WindowStatus::Held, ..window },
            SeenState::Canceled if held_at.is_some() => {
                let settled_at = seen.canceled_at.or(settled_at);
                Window { status: WindowStatus::Released, settle_minutes: Some(0), settled_at, ..window }
            }
            SeenState::Canceled | SeenState::Declined(_) => Window {
                status: WindowStatus::Declined,
                declines: known.declines.max(1),
                declined_at: known.declined_at.or(Some(seen.created_at)),
                declined_card_version: Some(window.card_version),
                decline_code: Some(
                    if let SeenState::Declined(code) = &seen.state { code } else { "generic_decline" }.into(),
                ),
                intent: window.intent.clone().filter(|_| seen.state != SeenState::Canceled),
                ..window
            },
            SeenState::Captured(minor) => {
                self.changes.push(Change::Captured { window: seen.number });
                Window {
                    status: WindowStatus::Captured,
                    // A capture in the Dashboard vouches for no minute.
                    settle_minutes: i32::try_from(minor / self.terms.rate.minor)
                        .ok()
                        .filter(|_| seen.capture.is_some() || !seen.is_traced),
                    payment_id: seen
                        .capture
                        .as_ref()
                        .and_then(|capture| capture.payment)
                        .or(known.payment_id.filter(|_| !seen.is_traced)),
                    captured_minor: *minor,
                    fee_minor: self.terms.fee_on(*minor).minor,
                    settled_at,
                    ..window
                }
            }
        };
    }

    fn reopen(&mut self, adopted: &[&Seen], asked_end: Option<Time>) {
        let shown = adopted.iter().find_map(|seen| seen.started_at.or(seen.capture.as_ref()?.started_at));
        let held_at = self.window(1).and_then(|first| first.held_at);
        // Only later holds and captures say when it started. Without them, the first hold stands for that.
        let has_run = self.windows.len() > 1 || self.total_charged().minor > 0;
        let in_time = |at: &Time| *at < asked_end.unwrap_or(self.created_at + START_WITHIN);
        let assumed = held_at.filter(|at| has_run || (self.terms.auto_start && in_time(at)));
        self.started_at = self.started_at.or(shown).or(assumed.map(|at| at.max(self.created_at)));
        (self.ended_at, self.end_reason, self.finished_at) = (None, None, None);
        self.status = match (self.started_at, held_at) {
            (Some(_), _) => CallStatus::Active,
            (None, Some(_)) => CallStatus::Waiting,
            (None, None) => CallStatus::Pending,
        };
        // No window is captured before somebody has vouched for it.
        let paused_or_resumed = self.pause_times().last().map(|(from, until)| until.unwrap_or(from));
        self.heartbeat_at = self.heartbeat_at.max(self.decided_until().or(self.started_at)).max(paused_or_resumed);
        for number in adopted.iter().map(|seen| seen.number) {
            let (boundary, window) =
                (self.boundary(number), self.windows.iter_mut().find(|window| window.number == number));
            if let Some(window) = window.filter(|window| window.settle_minutes == Some(self.terms.window_minutes)) {
                window.settled_at = window.settled_at.max(boundary);
            }
        }
    }

    /// A call that Stripe shows as ended stays ended, even if no capture says when that was.
    fn end_shown(&self, adopted: &[&Seen]) -> Option<(Time, EndReason)> {
        let is_last = |seen: &&&Seen| {
            self.windows.iter().all(|window| window.number <= seen.number || window.settle_minutes == Some(0))
        };
        let seen = adopted.iter().filter(is_last).find(|seen| match seen.state {
            SeenState::Captured(minor) => minor < self.terms.hold().minor,
            _ => seen.state == SeenState::Canceled,
        })?;
        // Its first hold waited, for 3-D Secure, until the call was given up.
        let given_up_at = self.created_at + START_WITHIN;
        if !seen.was_held
            && seen.number == 1
            && seen.canceled_at.is_some_and(|at| at.timestamp() >= given_up_at.timestamp())
        {
            return Some((given_up_at, EndReason::NotStarted));
        }
        let reason = match (self.window(seen.number)?.held_at, self.started_at) {
            (None, _) => EndReason::PaymentFailed,
            (Some(_), None) => EndReason::NotStarted,
            (Some(_), Some(_)) => EndReason::Hangup,
        };
        // A release says only that the call did not reach that window.
        let latest = self.time_of_or_pause(self.reading_after(seen.number - 1)).unwrap_or(seen.created_at);
        let vouched = self.heartbeat_at.filter(|_| self.terms.heartbeat_timeout_seconds.is_some());
        Some((vouched.map_or(latest, |last| last.min(latest)).max(self.decided_until().unwrap_or_default()), reason))
    }
}
