//! The rules, played against a card that answers as each test says.

use chrono::TimeDelta;
use proptest::prelude::*;

use super::*;
use crate::cards::Card;
use crate::{Bps, CallId, Currency, Money, Time};

struct Play {
    call: Call,
    now: Time,
    declining: bool,
    log: Vec<String>,
}

pub(super) fn at(seconds: i64) -> Time {
    Time::UNIX_EPOCH + TimeDelta::seconds(seconds)
}

pub(super) fn card(name: &str) -> Card {
    Card { payment_method: name.into(), customer: "cus_1".into() }
}

pub(super) fn new_call(rate: i64, window_minutes: i32, adjust: impl FnOnce(&mut Terms)) -> Call {
    let mut terms = Terms {
        tax: None,
        host: "host".parse().unwrap(),
        guest: None,
        guest_name: None,
        rate: Money::new(rate, Currency::USD),
        fee: Bps::new(700).unwrap(),
        window_minutes,
        max_minutes: 240,
        heartbeat_timeout_seconds: None,
        auto_start: true,
        free_minutes: 0,
        max_pause_seconds: None,
        on_session: false,
    };
    adjust(&mut terms);
    Call {
        finished_at: None,
        is_in_doubt: false,
        remembered: Vec::new(),
        owed_minor: 0,
        barred_cards: Vec::new(),
        id: CallId::generate(),
        terms,
        card: card("pm_1"),
        card_version: 1,
        card_swaps: Vec::new(),
        status: CallStatus::Pending,
        end_reason: None,
        created_at: at(0),
        started_at: None,
        heartbeat_at: None,
        ended_at: None,
        end_is_assumed: false,
        windows: Vec::new(),
        refunded_minor: 0,
        awaits_refund: false,
        labels: Labels::default(),
        pauses: Vec::new(),
        read_at: at(0),
        changes: Vec::new(),
        windows_read: std::marker::PhantomData,
    }
}

impl Play {
    fn new(rate: i64, window_minutes: i32, adjust: impl FnOnce(&mut Terms)) -> Self {
        Self { call: new_call(rate, window_minutes, adjust), now: at(0), declining: false, log: Vec::new() }
    }

    fn started() -> Self {
        let mut play = Self::new(300, 10, |_| {});
        play.run_until(0);
        play
    }

    /// Does each step at its own time, or at once if that has passed.
    fn run_until(&mut self, seconds: i64) {
        loop {
            self.call.catch_up(self.now);
            self.check_marks();
            let due = self.call.steps().into_iter().filter(|step| step.at <= at(seconds));
            let Some(step) = due.min_by_key(|step| step.at) else { break };
            self.now = self.now.max(step.at);
            self.perform(step.action);
        }
        self.now = at(seconds);
    }

    /// Every play checks this in every state that it passes.
    fn check_marks(&self) {
        let (progress, mut recent) = (self.call.cached_progress(), self.call.clone());
        recent.windows.retain(|window| window.number >= progress.captured_through);
        assert_eq!((recent.steps(), recent.cached_progress()), (self.call.steps(), progress));
        assert_eq!(recent.decided_until(), self.call.decided_until());

        let Some(until) = progress.quiet_until else { return };
        let timeout = self.call.terms.heartbeat_timeout_seconds.map(|seconds| TimeDelta::seconds(seconds.into()));
        let silent_at = timeout.map_or(until, |timeout| self.call.heartbeat_at.unwrap() + timeout);
        let (last_quiet_moment, mut after) = (until.min(silent_at) - TimeDelta::microseconds(1), self.call.clone());
        after.heartbeat(last_quiet_moment);
        let money =
            |call: &Call| call.steps().into_iter().filter(|step| step.action != Action::Review).collect::<Vec<_>>();
        assert_eq!(
            (after.status, after.cached_progress(), money(&after)),
            (CallStatus::Active, progress, money(&self.call))
        );
    }

    fn perform(&mut self, action: Action) {
        let (now, second) = (self.now, self.now.timestamp());
        match action {
            Action::Review => {}
            Action::Hold(number) => match self.call.request_hold(number, now) {
                Some(sent) if self.declining || sent.card == card("pm_declining") => {
                    self.call.record_decline(&sent, Some("pi".into()), "generic_decline".into(), now);
                    self.log.push(format!("{second} decline {number}"));
                }
                Some(sent) => {
                    self.call.record_hold(&sent, "pi".into(), now);
                    self.log.push(format!("{second} hold {number}"));
                }
                None => {}
            },
            Action::Settle(number) => {
                if let Some(sent) = self.call.request_settlement(number, now) {
                    let amount = self.call.terms.rate.times(sent.settle_minutes.unwrap());
                    self.call.record_settlement(&sent, amount.minor, now);
                    self.log.push(format!("{second} settle {number} {}", amount.major()));
                }
            }
        }
    }

    fn outage_until(&mut self, seconds: i64) {
        self.now = at(seconds);
    }

    fn end(&mut self) {
        self.call.end(self.now);
        self.run_until(self.now.timestamp());
    }

    fn outcome(&self) -> (CallStatus, Option<EndReason>, i64, i64) {
        (self.call.status, self.call.end_reason, self.call.billed_minutes(), self.call.unbilled_minutes())
    }
}

#[test]
fn the_example_call() {
    let mut play = Play::started();
    play.run_until(1410);
    play.end();

    let expected =
        ["0 hold 1", "540 hold 2", "600 settle 1 30.00", "1140 hold 3", "1200 settle 2 30.00", "1410 settle 3 12.00"];
    assert_eq!(play.log, expected);
    assert_eq!((play.call.platform_fee().minor, play.call.host_earnings().minor), (504, 6696));
}

#[test]
fn a_decline_is_retried_twice_and_ends_the_call_at_the_boundary() {
    let mut play = Play::started();
    play.declining = true;
    play.run_until(900);

    assert_eq!(play.log[1..], ["540 decline 2", "560 decline 2", "580 decline 2", "600 settle 1 30.00"]);
    assert_eq!(play.outcome(), (CallStatus::Completed, Some(EndReason::PaymentFailed), 10, 0));
}

#[test]
fn a_hold_of_unknown_outcome_ends_nothing_until_it_is_known() {
    let mut play = Play::started();
    let sent = play.call.request_hold(2, at(540)).unwrap();
    play.call.catch_up(at(700));
    assert_eq!(play.call.status, CallStatus::Active);

    play.outage_until(700);
    play.call.record_decline(&sent, None, "generic_decline".into(), at(700));
    play.run_until(700);
    assert_eq!(play.call.ended_at, Some(at(700)));
    assert_eq!(play.outcome(), (CallStatus::Completed, Some(EndReason::PaymentFailed), 10, 2));
}

#[test]
fn retries_missed_in_an_outage_are_still_owed() {
    let mut play = Play::started();
    play.declining = true;
    play.run_until(545);
    play.declining = false;
    play.outage_until(900);
    play.end();

    assert_eq!(play.outcome(), (CallStatus::Completed, Some(EndReason::Hangup), 15, 0));
}

#[test]
fn a_retry_that_was_missed_in_an_outage_is_owed_to_the_card_of_that_time() {
    let mut play = Play::started();
    play.declining = true;
    play.run_until(545);
    play.declining = false;
    play.outage_until(3480);
    play.call.change_card(card("pm_declining"), at(3480)).unwrap();
    play.end();

    assert_eq!(play.outcome(), (CallStatus::Completed, Some(EndReason::Hangup), 58, 0));
}

#[test]
fn an_end_that_was_slow_to_arrive_cannot_undo_a_capture() {
    let mut play = Play::started();
    play.run_until(601);
    play.call.end(at(400));
    play.run_until(601);

    assert_eq!((play.call.ended_at, play.call.billed_minutes()), (Some(at(600)), 10));
}

#[test]
fn a_capture_that_was_on_its_way_when_the_true_end_came_is_an_overcharge() {
    let mut play = Play::started();
    let sent = play.call.request_settlement(1, at(600)).unwrap();
    play.call.end_as_of(at(300), at(601)).unwrap();
    play.call.record_settlement(&sent, 3000, at(602));

    assert_eq!(play.call.overcharges().next(), Some(Change::Overcharged { window: 1, owed_minor: 1500 }));
}

#[test]
fn a_first_hold_that_is_learned_of_too_late_starts_no_call() {
    let mut play = Play::new(300, 10, |_| {});
    let sent = play.call.request_hold(1, at(0)).unwrap();
    play.outage_until(3600);
    play.call.record_hold(&sent, "pi".into(), at(3600));
    play.run_until(3600);

    assert_eq!(play.log, ["3600 settle 1 0.00"]);
    assert_eq!(play.outcome(), (CallStatus::Missed, Some(EndReason::NotStarted), 0, 0));
}

#[test]
fn an_outcome_for_an_older_attempt_is_ignored() {
    let mut play = Play::started();
    let stale = play.call.request_hold(2, at(540)).unwrap();
    play.call.record_spent_key(&stale, at(541));
    play.call.record_decline(&stale, None, "generic_decline".into(), at(542));

    assert_eq!(play.call.windows[1].status, WindowStatus::Pending);
}

#[test]
fn a_pause_holds_the_retries_and_the_end_of_a_declined_window() {
    let mut play = Play::new(300, 10, |terms| terms.max_pause_seconds = Some(600));
    play.run_until(0);
    play.declining = true;
    play.run_until(550);
    play.call.pause(at(550)).unwrap();
    play.run_until(850);
    play.call.resume(at(850)).unwrap();
    play.run_until(2000);
    assert_eq!(play.log[1..], ["540 decline 2", "860 decline 2", "880 decline 2", "900 settle 1 30.00"]);
    assert_eq!(play.outcome(), (CallStatus::Completed, Some(EndReason::PaymentFailed), 10, 0));
}

#[test]
fn a_pause_that_was_slow_to_arrive_cannot_undo_a_capture() {
    let mut play = Play::new(300, 10, |terms| terms.max_pause_seconds = Some(60));
    play.run_until(601);
    play.call.pause(at(400)).unwrap();
    play.run_until(700);
    assert_eq!(play.call.elapsed_seconds(), 600);
    assert_eq!(play.outcome(), (CallStatus::Completed, Some(EndReason::PauseTimeout), 10, 0));
}

#[test]
fn a_hold_that_a_slow_pause_overtook_is_still_decided() {
    let mut play = Play::new(300, 10, |terms| terms.max_pause_seconds = Some(60));
    play.run_until(0);
    play.call.request_hold(2, at(540)).unwrap();
    play.call.pause(at(539)).unwrap();

    assert!(play.call.request_hold(2, at(700)).is_some());
    play.outage_until(700);
    play.run_until(700);

    assert_eq!(play.outcome(), (CallStatus::Completed, Some(EndReason::PauseTimeout), 9, 0));
}

proptest! {
    /// The expected side counts second by second, and knows nothing of windows.
    #[test]
    fn free_minutes_and_pauses_are_never_billed_however_late_the_workers(
        (window, free, max_minutes) in (1..=10_i32, 0..=6_i32, 1..=40_i32),
        (max_pause, timeout) in (1..900_i32, prop::option::of(100..400_i32)),
        gaps in prop::collection::vec((prop_oneof![0..400_i64, (0..5_i64).prop_map(|minutes| minutes * 60)], any::<bool>()), 1..12),
    ) {
        let mut play = Play::new(100, window, |terms| {
            (terms.free_minutes, terms.max_minutes) = (free, max_minutes);
            (terms.max_pause_seconds, terms.heartbeat_timeout_seconds) = (Some(max_pause), timeout);
        });
        play.run_until(0);
        let (mut now, mut ran, mut rested, mut is_over) = (0, 0, 0, false);
        for (index, &(gap, is_late)) in gaps.iter().enumerate() {
            let is_paused = index % 2 == 1;
            now += gap;
            if is_paused {
                rested += gap;
                is_over |= rested > max_pause.into();
            } else {
                is_over |= timeout.is_some_and(|timeout| gap >= timeout.into());
                ran += if is_over { 0 } else { gap };
            }
            if is_late { play.outage_until(now) } else { play.run_until(now) }
            if index + 1 < gaps.len() {
                play.call.heartbeat(at(now));
                let _ = if is_paused { play.call.resume(at(now)) } else { play.call.pause(at(now)) };
            }
        }
        play.end();
        play.run_until(now + 1000);

        let minutes = (((ran + 59) / 60).min(max_minutes.into()) - i64::from(free)).max(0);
        prop_assert_eq!((play.call.status, play.call.billed_minutes(), play.call.unbilled_minutes()), (CallStatus::Completed, minutes, 0));
        prop_assert!(!play.call.windows.iter().any(Window::is_open));
    }

    #[test]
    fn lateness_never_changes_the_total(
        rate in 50..99_999_i64,
        window in 1..=60_i32,
        max_minutes in 1..=240_i32,
        mut moments in prop::collection::vec((0..15_000_i64, any::<bool>()), 1..8),
    ) {
        let mut play = Play::new(rate, window, |terms| terms.max_minutes = max_minutes);
        play.run_until(0);
        moments.sort_unstable();
        for &(seconds, outage) in &moments {
            if outage { play.outage_until(seconds) } else { play.run_until(seconds) }
        }
        play.end();

        let minutes = ((play.now.timestamp() + 59) / 60).min(max_minutes.into());
        prop_assert_eq!(play.call.status, CallStatus::Completed);
        prop_assert_eq!(play.call.total_charged().minor, minutes * rate);
        prop_assert!(!play.call.windows.iter().any(Window::is_open));
    }

    #[test]
    fn an_end_that_nobody_asked_for_bills_only_what_was_vouched_for(
        window in 1..=10_i32,
        max_minutes in 1..=30_i32,
        gaps in prop::collection::vec(1..900_i64, 0..6),
        is_late in any::<bool>(),
    ) {
        let mut play = Play::new(100, window, |terms| {
            (terms.heartbeat_timeout_seconds, terms.max_minutes) = (Some(900), max_minutes);
        });
        play.run_until(0);
        let mut last = 0;
        for gap in gaps {
            last += gap;
            if is_late { play.outage_until(last) } else { play.run_until(last) }
            play.call.heartbeat(at(last));
        }
        play.outage_until(last + 900);
        play.run_until(last + 900);

        prop_assert_eq!(play.call.status, CallStatus::Completed);
        prop_assert_eq!(play.call.billed_minutes(), ((last + 59) / 60).min(max_minutes.into()));
        prop_assert_eq!(play.call.unbilled_minutes(), 0);
    }

    #[test]
    fn no_minute_after_the_last_heartbeat_is_charged(
        window in 1..=10_i32,
        gaps in prop::collection::vec(1..200_i64, 0..20),
    ) {
        let mut play = Play::new(100, window, |terms| terms.heartbeat_timeout_seconds = Some(200));
        let mut last = 0;
        for gap in gaps {
            last += gap;
            play.run_until(last);
            play.call.heartbeat(at(last));
        }
        play.run_until(last + 200);

        prop_assert_eq!(play.outcome(), (CallStatus::Completed, Some(EndReason::HeartbeatTimeout), (last + 59) / 60, 0));
    }
}
