//! A window's dealings with Stripe: what is about to be asked, then what came of it.
//!
//! `request_*` returns the window as it is sent. The outcome is recorded against that copy, and
//! ignored if another worker has moved the window on in the meantime.

use super::{Action, Call, CallStatus, Change, EndReason, Window, WindowStatus, Windows};
use crate::{PaymentId, Time};

/// Stands for the decline code of a first hold that never reached the card.
pub const NOT_TRIED: &str = "not_tried";

impl<W: Windows> Call<W> {
    /// Opens an attempt at a hold that is due, or returns the attempt whose outcome is unknown.
    pub fn request_hold(&mut self, number: i32, now: Time) -> Option<Window> {
        self.catch_up(now);
        let challenged =
            self.windows.iter_mut().find(|window| window.number == number && window.challenge_seen_at.is_some());
        if let Some(window) = challenged {
            // This only asks how the challenge stands, so it is never too early.
            window.challenge_seen_at = Some(now);
            return Some(window.clone());
        }
        if !self.is_due(Action::Hold(number), now) {
            return None;
        }
        let retry = self.window(number).and_then(|window| self.retry(window));
        // A pause that was slow to arrive may have hidden the time at which a window fell due.
        let (card, card_version) = self.card_at(self.hold_due_at(number).unwrap_or(now));
        let is_attended = self.starts_attended();
        match self.windows.iter_mut().find(|window| window.number == number) {
            None => self.windows.push(Window { is_attended, ..Window::requested(number, card, card_version, now) }),
            Some(window) if window.status == WindowStatus::Declined => {
                if retry.is_some_and(|retry| !retry.on_same_card) {
                    // A PaymentIntent is confirmed again only for the customer it was made for.
                    let replaced = window.intent.take_if(|_| window.card.customer != self.card.customer);
                    self.changes.extend(replaced.map(|intent| Change::Abandoned { intent }));
                    (window.card, window.card_version) = (self.card.clone(), self.card_version);
                }
                (window.status, window.is_attended) = (WindowStatus::Pending, is_attended);
                window.renew_key(now);
            }
            Some(_) => {}
        }
        let window = self.window(number)?.clone();
        if self.barred_cards.contains(&window.card.payment_method) {
            let code = window.decline_code.clone().unwrap_or("generic_decline".into());
            self.record_decline(&window, window.intent.clone(), code, now);
            return None;
        }
        Some(window)
    }

    /// Later attempts on this card in this call count as declined, without asking Stripe.
    pub fn bar_card(&mut self, sent: &Window) {
        if !self.barred_cards.contains(&sent.card.payment_method) {
            self.barred_cards.push(sent.card.payment_method.clone());
        }
    }

    /// Stripe has cancelled the intent, so the attempt is made with a new one.
    pub fn record_dead_intent(&mut self, sent: &Window, now: Time) {
        if let Some(window) = self.unchanged(sent) {
            window.intent = None;
            window.renew_key(now);
        }
    }

    /// The platform's set-up stopped the first hold. Its caller is told so, and then it must never start.
    pub fn give_up_start(&mut self, sent: &Window, now: Time) {
        self.record_decline(sent, sent.intent.clone(), NOT_TRIED.into(), now);
        if self.status == CallStatus::Pending {
            self.close(now, EndReason::NotStarted);
        }
    }

    pub fn record_hold(&mut self, sent: &Window, intent: String, now: Time) {
        // A call that nobody could start for minutes must not start by itself now.
        self.catch_up(now);
        let Some(window) = self.unchanged(sent) else { return };
        window.status = WindowStatus::Held;
        window.intent = Some(intent);
        (window.held_at, window.challenge_seen_at) = (Some(now), None);
        match self.status {
            CallStatus::Pending if self.terms.auto_start => self.begin(now),
            CallStatus::Pending => self.status = CallStatus::Waiting,
            _ => {}
        }
    }

    pub fn record_decline(&mut self, sent: &Window, intent: Option<String>, decline_code: String, now: Time) {
        if self.invite_guest(sent, intent.clone(), &decline_code, now) {
            return;
        }
        // A failed challenge is seen late, so its decline is dated back to the boundary.
        let boundary = self.boundary(sent.number - 1).filter(|_| sent.challenge_seen_at.is_some());
        let at = boundary.map_or(now, |boundary| now.min(boundary.max(sent.requested_at)));
        let Some(window) = self.unchanged(sent) else { return };
        window.decline(intent, decline_code.clone(), at);
        self.note_failed_hold(sent.number, &decline_code);
    }

    /// Once for each window and card.
    pub(super) fn note_failed_hold(&mut self, number: i32, decline_code: &str) {
        let Some(window) = self.windows.iter_mut().find(|window| window.number == number) else { return };
        let first_for_card = window.declined_card_version.replace(window.card_version) != Some(window.card_version);
        if first_for_card && self.status == CallStatus::Active {
            self.changes.push(Change::HoldFailed { window: number, decline_code: decline_code.into() });
        }
    }

    /// Fixes the minutes to capture from a window that is due.
    pub fn request_settlement(&mut self, number: i32, now: Time) -> Option<Window> {
        self.catch_up(now);
        if !self.is_due(Action::Settle(number), now) {
            return None;
        }
        let minutes = self.used_minutes_in(number).unwrap_or(self.terms.window_minutes);
        let window = self.windows.iter_mut().find(|window| window.number == number)?;
        if *window.settle_minutes.get_or_insert(minutes) > 0 {
            window.payment_id.get_or_insert_with(PaymentId::generate);
        }
        Some(window.clone())
    }

    /// Records what Stripe took, which is 0 for a release.
    pub fn record_settlement(&mut self, sent: &Window, captured_minor: i64, now: Time) {
        let fee = self.terms.fee_on(captured_minor);
        let Some(window) = self.unchanged(sent) else { return };
        window.status = if captured_minor > 0 { WindowStatus::Captured } else { WindowStatus::Released };
        window.captured_minor = captured_minor;
        window.fee_minor = fee.minor;
        window.settled_at = Some(now);
        if captured_minor > 0 {
            self.changes.push(Change::Captured { window: sent.number });
        }
    }

    /// Somebody captured it in the Dashboard, so Stripe does not know the payment id that was meant for it.
    pub fn record_untraced_capture(&mut self, sent: &Window, captured_minor: i64, now: Time) {
        let Some(window) = self.unchanged(sent) else { return };
        window.payment_id = None;
        let sent = window.clone();
        self.record_settlement(&sent, captured_minor, now);
    }

    /// Stripe will not capture this amount, so the hold is released and its minutes go unbilled.
    pub fn record_refused_capture(&mut self, sent: &Window) {
        if let Some(window) = self.unchanged(sent) {
            window.settle_minutes = Some(0);
        }
    }

    /// The hold ran out before its minutes were captured, so they are held again on the same card.
    pub fn record_lapse(&mut self, sent: &Window, now: Time) {
        if let Some(window) = self.unchanged(sent) {
            *window = Window {
                key_generation: window.key_generation + 1,
                settle_minutes: window.settle_minutes,
                ..Window::requested(window.number, window.card.clone(), window.card_version, now)
            };
        }
    }

    /// A capture that failed has cost the hold, and left its intent open.
    pub fn record_failed_capture(&mut self, sent: &Window, intent: String, now: Time) {
        self.record_lapse(sent, now);
        self.changes.push(Change::Abandoned { intent });
    }

    /// Stripe only replays a failure under the key that was sent, and a look found no effect.
    pub fn record_spent_key(&mut self, sent: &Window, now: Time) {
        if let Some(window) = self.unchanged(sent) {
            window.renew_key(now);
        }
    }

    pub(super) fn unchanged(&mut self, sent: &Window) -> Option<&mut Window> {
        let identity = |window: &Window| (window.number, window.status, window.key_generation);
        self.windows.iter_mut().find(|window| identity(window) == identity(sent))
    }
}
