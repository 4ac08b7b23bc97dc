//! A restore from an earlier dump, and what `docs/operations.md` asks of people afterwards.

use super::chaos::Fleet;
use super::model::Model;
use super::platform::{Platform, STEADY, seconds, time};
use crate::harness::*;

impl Platform<'_> {
    /// `then` is the model as of the backup.
    pub async fn restore(&self, fleet: &mut Fleet, backup: &Backup, then: &Model) {
        fleet.stop_all();
        self.app.restore(backup).await;
        self.forget_what_left_no_trace(then).await;
        fleet.restart_api(self.app).await;

        let now = self.model().clone();
        for (index, (payee, was)) in now.payees.iter().zip(&then.payees).enumerate() {
            if payee.accounts != was.accounts && !now.has_deleted_account(index) {
                self.link(index, payee.accounts.last().unwrap()).await;
            }
            if (payee.held, payee.paused) != (was.held, was.paused) {
                self.set_switch(index, true, false).await;
                self.set_switch(index, false, payee.paused).await;
                if payee.held {
                    self.set_switch(index, true, true).await;
                }
            }
        }
        self.ask_for_the_restored_balance().await;

        fleet.replace_workers(self.app);
        self.app.settle().await;
        for (index, sale) in now.sales.iter().enumerate().filter(|(_, sale)| sale.released_at >= Some(then.now)) {
            self.model().sales[index].released_at = None;
            self.release(index, sale.offer.as_ref().unwrap()).await;
        }
        for (index, sale) in now.sales.iter().enumerate().filter(|(_, sale)| sale.delivered_at >= Some(then.now)) {
            self.model().sales[index].delivered_at = None;
            self.deliver(index, sale.offer.as_ref().unwrap()).await;
        }
        for call in
            now.calls.iter().filter(|call| !call.vanished && call.hung_up_at.max(call.corrected_at) >= Some(then.now))
        {
            let started_at =
                seconds(&self.get(&self.app.service, &format!("/v1/calls/{}", call.id)).await["started_at"]);
            let ended_at = started_at.map(|start| time(call.true_end.or(call.hung_up_at).unwrap().max(start)));
            self.act_on_call(call, "end", json!({ "ended_at": ended_at })).await;
        }
    }

    async fn forget_what_left_no_trace(&self, then: &Model) {
        let since = |list: &str| format!("{list}?created[gte]={}", time(then.now).timestamp());
        let (intents, transfers) =
            (self.app.stripe.all(&since("payment_intents")).await, self.app.stripe.all("transfers").await);
        let mut model = self.model();
        let now = model.now;
        model.restores += 1;
        model.adjustments.truncate(then.adjustments.len());
        for (index, call) in model.calls.iter_mut().enumerate() {
            call.vanished |=
                index >= then.calls.len() && intents.iter().all(|intent| intent["metadata"]["call_id"] != call.id);
            call.lost_heartbeats |=
                call.timeout.is_some() && call.heartbeats.last().max(call.hung_up_at.as_ref()) >= Some(&then.now);
            // Pauses since the call's last request to Stripe are lost, so its cost is only bounded from now on.
            if call.pauses.last().is_some_and(|(from, until)| until.unwrap_or(*from) >= then.now) {
                (call.pauses, call.max_pause, call.timeout, call.calm) = (Vec::new(), None, None, None);
                call.lost_heartbeats = true;
            }
            if call.corrected_at >= Some(then.now) {
                call.unsure_end = call.unsure_end.or(call.true_end);
            }
            // The swap away from a card that declines may be lost, and so may the start that the swap is counted from.
            call.card_was_declining |= call.swapped_to_bad_card_at >= Some(then.now);
        }
        for (index, (payee, was)) in model.payees.iter_mut().zip(&then.payees).enumerate() {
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
            if index != STEADY {
                payee.threats.insert(0, then.now..=now);
            }
            // What it books again is dated by when it was paid.
            payee.earnings.iter_mut().for_each(|(_, booked)| *booked = *booked.start()..=now.min(*booked.end()));
        }
    }

    /// Before any worker has noticed, the steady payee asks for all that the old rows show.
    async fn ask_for_the_restored_balance(&self) {
        let shown = self.get(&self.hosts[STEADY].client, "/v1/payments/earnings").await.ok();
        let (amount, truth) = (super::check::minor(&shown["available_balance"]), self.steadily_available());
        let is_new = self.model().payees[STEADY].payouts.iter().all(|payout| payout.amount != amount);
        if is_new && amount > *truth.end().max(&0) {
            self.request(STEADY, amount, "usd", &[201]).await;
            self.model().payees[STEADY].payouts.last_mut().unwrap().must_fail = true;
        }
    }
}
