//! The call's own rules between its parties, its workers and Stripe.

use std::collections::BTreeMap;

use super::RATE;
use super::payer::Payment;
use super::stopwatch::Stopwatch;
use crate::calls::tests::{at, card};
use crate::calls::{Action, Call, Change, EndReason, Request, Window};

/// A `usize` picks among the things that the operation can be about.
#[derive(Clone, Copy, Debug)]
pub enum Operation {
    /// Seconds in which each step is performed on time, and succeeds.
    Work(i64),
    /// Seconds in which no worker runs.
    Outage(i64),
    /// A worker commits what it is about to ask.
    Ask(usize),
    Reply(usize, Answer),
    Start,
    Heartbeat,
    /// It arrived this many seconds before it commits.
    Pause(i64),
    Resume,
    SwapCard,
    End(i64),
    /// As of this many seconds ago.
    TrueEnd(i64),
    /// By a suspension, which is no sign of life.
    Stop,
    CaptureInDashboard(usize),
    AdminRefund(usize, i64),
    Dispute(usize, i64),
    SendRefund(usize, bool),
    UndoReversal(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Answer {
    Done,
    /// Stripe did it, and the worker never hears.
    Lost,
    /// Stripe did nothing, and stored a failure under the key.
    KeySpent,
    /// A decline, or a capture that the issuer refuses.
    Refused,
    /// A hold wants 3-D Secure, or has lapsed before its capture.
    Interrupted,
}

impl Answer {
    pub const ALL: &[Self] = &[Self::Done, Self::Done, Self::Lost, Self::KeySpent, Self::Refused, Self::Interrupted];
}

#[derive(Clone)]
pub struct World {
    call: Call,
    now: i64,
    /// What workers are waiting for an answer to.
    asked: Vec<(Action, Window)>,
    /// Stripe's side: each window's hold, with what was captured once it is settled.
    holds: BTreeMap<i32, Option<i64>>,
    payments: Vec<Payment>,
    stopwatch: Stopwatch,
    was_ended: bool,
    /// A card said no, so some minutes may go unbilled.
    was_refused: bool,
    /// A request committed later than it arrived. The stopwatch, which goes by the commit, is then an upper bound.
    was_slow: bool,
}

type Checked = Result<(), String>;

fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Checked {
    holds.then_some(()).ok_or_else(otherwise)
}

impl World {
    pub fn new(call: Call) -> Self {
        Self {
            call,
            now: 0,
            asked: Vec::new(),
            holds: BTreeMap::new(),
            payments: Vec::new(),
            stopwatch: Stopwatch::default(),
            was_ended: false,
            was_refused: false,
            was_slow: false,
        }
    }

    pub fn apply(&mut self, operation: Operation) -> Checked {
        let (now, is_started) = (at(self.now), self.call.started_at.is_some());
        match operation {
            Operation::Work(seconds) => self.work_until(self.now + seconds)?,
            Operation::Outage(seconds) => self.pass(seconds),
            Operation::Ask(which) => {
                self.commit();
                let due: Vec<_> = self.call.steps().into_iter().filter(|step| step.at <= now).collect();
                if let Some(step) = due.get(which % due.len().max(1)) {
                    self.ask(step.action)?;
                }
            }
            Operation::Reply(which, answer) if !self.asked.is_empty() => self.reply(which % self.asked.len(), answer),
            Operation::Reply(..) => {}
            Operation::Start => drop(self.call.start(now)),
            Operation::Heartbeat => {
                self.call.heartbeat(now);
                self.stopwatch.heartbeat();
            }
            Operation::Pause(delay) if is_started => {
                self.was_slow |= delay > 0;
                drop(self.call.pause(at(self.now - delay)));
                self.stopwatch.arrive(delay);
                self.stopwatch.pause(&self.call.terms);
            }
            Operation::Pause(_) => {}
            Operation::Resume => {
                drop(self.call.resume(now));
                self.stopwatch.resume();
            }
            Operation::SwapCard => drop(self.call.change_card(card(&format!("pm_{}", self.now)), now)),
            Operation::End(delay) => {
                (self.was_ended, self.was_slow) = (true, self.was_slow || delay > 0);
                self.call.end(at(self.now - delay));
                self.stopwatch.arrive(delay);
                self.stopwatch.end(0);
            }
            Operation::Stop => {
                self.call.take(Request::Stop(EndReason::Suspended), now).map_err(|error| error.to_string())?;
                // With heartbeats, the minutes since the last one are billed only if another comes in time.
                self.was_slow |= self.call.terms.heartbeat_timeout_seconds.is_some();
                self.stopwatch.end(0);
            }
            Operation::TrueEnd(ago) => self.true_end(ago)?,
            Operation::CaptureInDashboard(which) => {
                if let Some(hold) = self.holds.values_mut().filter(|hold| hold.is_none()).nth(which) {
                    *hold = Some(self.call.terms.hold().minor);
                }
            }
            Operation::AdminRefund(which, minor) => self.on_payment(which, |payment| payment.admin_refund(minor)),
            Operation::Dispute(which, minor) => self.on_payment(which, |payment| payment.dispute(minor)),
            Operation::SendRefund(which, is_accepted) => {
                self.on_payment(which, |payment| _ = payment.send_refund(is_accepted))
            }
            Operation::UndoReversal(which) => self.on_payment(which, Payment::undo_reversal),
        }
        if !matches!(operation, Operation::Outage(_)) {
            self.commit();
        }
        Ok(())
    }

    /// Lets workers finish, with a Stripe that agrees to everything, and checks what the payer has paid.
    pub fn finish(mut self) -> Checked {
        self.work_until(self.now + 100_000)?;
        require(self.call.is_finished(), || format!("the call stays {:?}", self.call.status))?;
        require(self.holds.values().all(Option::is_some), || "a hold stays open".into())?;
        let (terms, taken) = (&self.call.terms, self.holds.values().flatten().sum::<i64>());
        require(taken == self.call.total_charged().minor, || format!("Stripe took {taken}, which is not booked"))?;

        let counted = if self.call.started_at.is_some() { self.stopwatch.minutes(terms) } else { 0 };
        let (minutes, window) = (i64::from(self.call.used_minutes().unwrap_or(0)), i64::from(terms.window_minutes));
        let is_right = if self.was_refused || self.was_slow { minutes <= counted } else { minutes == counted };
        require(is_right, || format!("it lasted {minutes} minutes, and not {counted}"))?;
        let mut billed = 0;
        for payment in &mut self.payments {
            let due = (minutes - i64::from(payment.window - 1) * window).clamp(0, window) * RATE;
            while payment.send_refund(true) {}
            payment.check_end(due)?;
            billed += payment.captured.min(due);
        }
        require(self.was_refused || billed == minutes * RATE, || format!("{billed} is billed for {minutes} minutes"))
    }

    fn on_payment(&mut self, which: usize, change: impl FnOnce(&mut Payment)) {
        let count = self.payments.len().max(1);
        self.payments.get_mut(which % count).map(change);
    }

    fn pass(&mut self, seconds: i64) {
        self.now += seconds;
        if self.call.started_at.is_some() {
            self.stopwatch.pass(&self.call.terms, seconds);
        }
    }

    /// What saving a call does.
    fn commit(&mut self) {
        self.call.catch_up(at(self.now));
        for change in std::mem::take(&mut self.call.changes) {
            if let Change::Captured { window } = change {
                self.payments.push(Payment::new(window, self.call.window(window).unwrap().captured_minor));
            } else if change == Change::Started {
                self.stopwatch = Stopwatch::default();
            }
        }
        for change in self.call.overcharges() {
            let Change::Overcharged { window, owed_minor } = change else { continue };
            self.payments.iter_mut().find(|payment| payment.window == window).unwrap().lower_due(owed_minor);
        }
    }

    fn true_end(&mut self, ago: i64) -> Checked {
        let Some(start) = self.call.started_at else { return Ok(()) };
        let (ago, was_settled) = (ago.min(self.now - start.timestamp()), self.call.is_finished());
        match self.call.end_as_of(at(self.now - ago), at(self.now)) {
            Ok(()) => self.stopwatch.end(ago),
            Err(error) => require(was_settled || self.was_ended, || format!("a true end is refused: {error}"))?,
        }
        self.was_ended = true;
        Ok(())
    }

    fn work_until(&mut self, end: i64) -> Checked {
        for _ in 0..200 {
            while !self.asked.is_empty() {
                self.reply(0, Answer::Done);
            }
            self.commit();
            let next = self.call.steps().into_iter().filter(|step| step.at <= at(end)).min_by_key(|step| step.at);
            let Some(step) = next else {
                self.pass(end - self.now);
                return Ok(());
            };
            let due = step.at.timestamp() + i64::from(step.at.timestamp_subsec_nanos() > 0);
            if due > self.now { self.pass(due - self.now) } else { self.ask(step.action)? }
        }
        Err("its jobs run again and again".into())
    }

    fn ask(&mut self, action: Action) -> Checked {
        let sent = match action {
            Action::Hold(number) => self.call.request_hold(number, at(self.now)),
            Action::Settle(number) => self.call.request_settlement(number, at(self.now)),
            Action::Review => None,
        };
        self.asked.push((action, sent.ok_or_else(|| format!("{action:?} is due, and cannot be performed"))?));
        Ok(())
    }

    fn reply(&mut self, which: usize, answer: Answer) {
        let ((action, sent), now) = (self.asked.remove(which), at(self.now));
        // Stripe only replays an older key's answer, which the call has moved on from.
        if self.call.clone().unchanged(&sent).is_none() {
            return;
        }
        let (hold, is_capture) = (self.holds.get(&sent.number).copied(), sent.settle_minutes > Some(0));
        // Once it has happened, asking again or looking shows that.
        let has_happened = if matches!(action, Action::Hold(_)) { hold.is_some() } else { hold.flatten().is_some() };
        match (action, if has_happened && answer != Answer::Lost { Answer::Done } else { answer }) {
            (_, Answer::KeySpent) => self.call.record_spent_key(&sent, now),
            (Action::Hold(number), answer @ (Answer::Done | Answer::Lost)) => {
                self.holds.entry(number).or_default();
                if answer == Answer::Done {
                    self.call.record_hold(&sent, "pi".into(), now);
                }
            }
            (Action::Hold(_), refusal) => {
                self.was_refused = true;
                match refusal {
                    Answer::Refused => self.call.record_decline(&sent, None, "generic_decline".into(), now),
                    _ => self.call.record_challenge(&sent, "pi".into(), now),
                }
            }
            (_, Answer::Refused) if is_capture => {
                self.was_refused = true;
                self.call.record_refused_capture(&sent);
            }
            (_, Answer::Interrupted) if is_capture => {
                self.holds.remove(&sent.number);
                self.call.record_lapse(&sent, now);
            }
            (_, answer) => {
                let asked_for = i64::from(sent.settle_minutes.unwrap_or(0)) * RATE;
                let captured = *self.holds.entry(sent.number).or_default().get_or_insert(asked_for);
                if answer != Answer::Lost {
                    self.call.record_settlement(&sent, captured, now);
                }
            }
        }
        self.commit();
    }
}
