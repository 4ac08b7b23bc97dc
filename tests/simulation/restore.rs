//! A restore from an earlier dump, and what `docs/operations.md` asks of people afterwards.

use futures::future::join_all;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::chaos::Fleet;
use super::failover::OldPrimary;
use super::model::{Doubt, Model};
use super::plan::Operation::{self, *};
use super::platform::{MEDDLED, Platform, STEADY, seconds, time};
use crate::harness::*;

/// Each of these arrives before any worker has run.
const BEFORE_WORKERS: [Operation; 16] = [
    Call,
    HangUp,
    HangUp,
    CorrectEnd,
    Heartbeats,
    PauseCalls,
    SwapCard,
    Sell,
    FollowUp,
    RefundPart,
    Adjust,
    PayOut,
    Advance,
    Hold,
    CancelPayout,
    AnswerDispute,
];
/// And these while the workers catch up.
const BESIDE_WORKERS: [Operation; 6] = [Call, HangUp, CorrectEnd, Heartbeats, PauseCalls, SwapCard];

impl Platform<'_> {
    /// In mid-storm, with no `recover`, and with requests arriving throughout. `then` is the model as of the backup.
    pub async fn restore(&self, fleet: &mut Fleet, backup: &Backup, then: &Model, seed: u32) {
        let lost = self.lose(fleet, backup, then).await;
        self.recover(fleet, then, &lost, None, seed).await;
    }

    /// An old primary bills on by itself until our workers start, and is stopped while they catch up.
    pub async fn recover(&self, fleet: &mut Fleet, then: &Model, lost: &Model, old: Option<OldPrimary>, seed: u32) {
        let random = &mut StdRng::seed_from_u64(seed.into());
        self.loosen_calls(then);
        fleet.restart_api(self.app).await;
        let mut last_transfer = self.last_transfer().await;

        join_all(BEFORE_WORKERS.map(|operation| self.operate(operation, random.random()))).await;
        // So that what is applied as of now, and not as of its arrival, costs more.
        self.pass(random.random_range(1..120)).await;
        if let Some(old) = &old {
            let now = self.model().now;
            old.work_until(now).await;
            last_transfer = self.last_transfer().await;
        }
        self.forget_cancellations_that_came_too_late(lost).await;
        self.ask_for_the_restored_balance().await;

        self.model().doubt = Doubt::Possible;
        fleet.replace_workers(self.app);
        join_all(BESIDE_WORKERS.map(|operation| self.operate(operation, random.random()))).await;
        drop(old);
        self.finish_restore(then, lost, last_transfer).await;
        self.repeat_ends(lost).await;
    }

    /// Stops every process and loads the backup. Returns the model as of the loss.
    pub async fn lose(&self, fleet: &mut Fleet, backup: &Backup, then: &Model) -> Model {
        fleet.stop_all();
        self.app.restore(backup).await;
        self.forget_what_left_no_trace(then).await;
        self.model().clone()
    }

    pub async fn last_transfer(&self) -> Value {
        self.app.stripe.get("/transfers?limit=1").await.ok()["data"][0]["id"].take()
    }

    /// Once the workers have caught up, people send again what left no trace, and an admin lets money leave.
    pub async fn finish_restore(&self, then: &Model, lost: &Model, last_transfer: Value) {
        self.wait_until_caught_up().await;
        self.overlook_repairs();
        self.repeat_routes(then, lost).await;
        let transfer = self.last_transfer().await;
        if transfer != last_transfer {
            self.model().differences.push(format!("a Transfer before an admin resumed: {transfer}"));
        }
        self.expect_recovery("waiting_for_admin").await;
        self.app.settle().await;
        self.repeat_the_rest(then, lost).await;

        let model = &mut *self.model();
        model.calls.iter_mut().for_each(|call| (call.is_lost, call.is_end_lost) = (false, false));
        model.payees[..STEADY].iter_mut().for_each(|payee| payee.threats.insert(0, then.now..=model.now));
    }

    async fn repeat_routes(&self, then: &Model, lost: &Model) {
        for (index, (payee, was)) in lost.payees.iter().zip(&then.payees).enumerate() {
            if payee.accounts != was.accounts && !lost.has_deleted_account(index) {
                self.link(index, payee.accounts.last().unwrap()).await;
            }
            if index < MEDDLED && (payee.held, payee.paused) != (was.held, was.paused) {
                let now = self.payee(index);
                self.set_switch(index, true, false).await;
                self.set_switch(index, false, now.paused).await;
                if now.held {
                    self.set_switch(index, true, true).await;
                }
            }
        }
    }

    async fn repeat_the_rest(&self, then: &Model, lost: &Model) {
        for (index, sale) in lost.sales.iter().enumerate().filter(|(_, sale)| sale.released_at >= Some(then.now)) {
            self.model().sales[index].released_at = None;
            self.release(index, sale.offer.as_ref().unwrap()).await;
        }
        for (index, sale) in lost.sales.iter().enumerate().filter(|(_, sale)| sale.delivered_at >= Some(then.now)) {
            self.model().sales[index].delivered_at = None;
            self.deliver(index, sale.offer.as_ref().unwrap()).await;
        }
        for adjustment in &lost.adjustments[then.adjustments.len()..] {
            self.enter(adjustment).await;
        }
    }

    pub async fn repeat_ends(&self, lost: &Model) {
        let ends = lost.calls.iter().filter(|call| !call.vanished && call.is_end_lost).map(async |call| {
            let started_at =
                seconds(&self.get(&self.app.service, &format!("/v1/calls/{}", call.id)).await["started_at"]);
            let ended_at = started_at.map(|start| time(call.true_end.or(call.hung_up_at).unwrap().max(start)));
            self.act_on_call(call, "end", json!({ "ended_at": ended_at })).await;
        });
        join_all(ends).await;
    }

    /// What a live call had not told Stripe yet is lost.
    fn loosen_calls(&self, then: &Model) {
        for call in &mut self.model().calls {
            call.lost_heartbeats |=
                call.timeout.is_some() && call.heartbeats.last().max(call.hung_up_at.as_ref()) >= Some(&then.now);
            if call.pauses.last().is_some_and(|(from, until)| until.unwrap_or(*from) >= then.now) {
                call.forget_pauses();
            }
            // The swap away from a card that declines may be lost, and so may the start that the swap is counted from.
            call.card_was_declining |= call.swapped_to_bad_card_at >= Some(then.now);
        }
    }

    pub async fn forget_what_left_no_trace(&self, then: &Model) {
        let since = |list: &str| format!("{list}?created[gte]={}", time(then.now).timestamp());
        let (intents, transfers) =
            (self.app.stripe.all(&since("payment_intents")).await, self.app.stripe.all("transfers").await);
        let mut model = self.model();
        let now = model.now;
        (model.restores, model.doubt) = (model.restores + 1, Doubt::Certain);
        for (index, call) in model.calls.iter_mut().enumerate() {
            call.is_lost = index >= then.calls.len();
            call.was_restored |= call.is_lost;
            call.is_end_lost = call.hung_up_at.max(call.corrected_at) >= Some(then.now);
            call.vanished |= call.is_lost && intents.iter().all(|intent| intent["metadata"]["call_id"] != call.id);
            if call.corrected_at >= Some(then.now) {
                call.unsure_end = call.unsure_end.into_iter().chain(call.true_end).min();
            }
        }
        model.sales[then.sales.len()..].iter_mut().for_each(|sale| sale.was_restored = true);
        for (payee, was) in model.payees.iter_mut().zip(&then.payees) {
            for (position, payout) in payee.payouts.iter_mut().enumerate() {
                let is_sent = |transfer: &Value| {
                    transfer["amount"] == payout.amount
                        && payee.accounts.iter().any(|account| transfer["destination"] == *account)
                };
                let is_lost = position >= was.payouts.len() && !transfers.iter().any(is_sent);
                payout.may_vanish |= is_lost;
                payout.must_fail = is_lost || was.payouts.get(position).is_some_and(|was| was.must_fail);
                payout.unfinished_at = None;
            }
            // What it books again is dated by when it was paid.
            payee.earnings.iter_mut().for_each(|(_, booked)| *booked = *booked.start()..=now.min(*booked.end()));
        }
    }

    /// In doubt a cancellation counts at once, and is undone if the payout's Transfer turns out to exist.
    async fn forget_cancellations_that_came_too_late(&self, lost: &Model) {
        let transfers = self.app.stripe.all("transfers").await;
        for (payee, before) in self.model().payees.iter_mut().zip(&lost.payees) {
            for (payout, before) in payee.payouts.iter_mut().zip(&before.payouts) {
                let is_sent =
                    transfers.iter().any(|transfer| transfer["transfer_group"].as_str() == payout.id.as_deref());
                payout.must_fail &= before.must_fail || !is_sent;
            }
        }
    }

    /// Before any worker has noticed, the steady payee asks for all that the old rows show.
    async fn ask_for_the_restored_balance(&self) {
        let shown = self.get(&self.hosts[STEADY].client, "/v1/payments/earnings").await.ok();
        let (amount, truth) = (super::check::minor(&shown["available_balance"]), self.steadily_available());
        let is_new = self.model().payees[STEADY].payouts.iter().all(|payout| payout.amount != amount);
        if is_new && amount > *truth.end().max(&0) && self.request(STEADY, amount, "usd", &[201]).await.is_some() {
            self.model().payees[STEADY].payouts.last_mut().unwrap().must_fail = true;
        }
    }
}
