//! What payees and admins do with payouts.

use rand::RngExt;
use rand::rngs::StdRng;
use reqwest::Method;

use super::check::minor;
use super::doubt::is_put_off;
use super::model::{DAY, Doubt, Payee, Payout};
use super::platform::{MEDDLED, Platform, STEADY, add_banks, currency, major};
use crate::harness::*;

const ADVANCE: &str = "/api/payments/admin/advance-payout";
const ROUTE: &str = "/api/payments/payout-route";

/// The amount, or the next lower one by which a payout can be told from its payee's others.
fn unused(payee: &Payee, amount: i64) -> Option<i64> {
    (1..=amount).rev().find(|amount| payee.payouts.iter().all(|payout| payout.amount != *amount))
}

impl Platform<'_> {
    pub fn payee(&self, index: usize) -> Payee {
        self.model().payees[index].clone()
    }

    fn change_payee(&self, index: usize, change: impl FnOnce(&mut Payee, i64)) {
        let mut model = self.model();
        let now = model.now;
        change(&mut model.payees[index], now);
        model.payees[index].note_threat(now);
    }

    fn taken(&self, index: usize, payout: Payout) {
        let is_outage = self.model().is_outage;
        self.change_payee(index, |payee, now| {
            let queued_for = payee.accounts.last().filter(|_| is_outage).cloned();
            payee.payouts.push(Payout { asked_at: now, queued_for, ..payout });
        });
    }

    /// The answers that the switches allow, beside `otherwise`.
    fn allowed(payee: &Payee, otherwise: &[u16]) -> Vec<u16> {
        match (payee.is_blocked(), payee.bank_in_doubt || payee.is_meddled_with) {
            (true, _) => vec![403],
            (false, true) => [otherwise, &[402, 403, 409]].concat(),
            (false, false) => otherwise.to_vec(),
        }
    }

    pub async fn request(&self, index: usize, amount: i64, currency: &'static str, statuses: &[u16]) -> Option<()> {
        let (host, body) = (&self.hosts[index], json!({ "amount": major(amount, currency), "currency": currency }));
        let answer = self.post(&host.client, "/v1/payments/payout", body).await;
        // In doubt it is put off where it would be refused.
        if is_put_off(&answer) && statuses != [201] {
            return None;
        }
        self.expect(&format!("a payout of {amount} {currency} to {}", host.id), &answer, statuses);
        (!matches!(answer.status, 400 | 403) && !is_put_off(&answer)).then_some(())?;
        self.taken(
            index,
            Payout { id: answer["id"].as_str().map(str::to_owned), currency, amount, ..Payout::default() },
        );
        Some(())
    }

    pub async fn pay_out(&self, index: usize, random: &mut StdRng) -> Option<()> {
        let _turn = self.turns[index].lock().await;
        let (payee, is_stale) = (self.payee(index), self.model().doubt == Doubt::Certain);
        let (currency, wanted) = (currency(random), random.random_range(1..3000));
        // A host looks at their balance first, if not always.
        let path = format!("/v1/payments/earnings?currency={currency}");
        let shown = minor(&self.get(&self.hosts[index].client, &path).await.ok()["available_balance"]);
        let amount = unused(&payee, if shown > 0 && random.random_bool(0.8) { wanted.min(shown) } else { wanted })?;
        // A 409 is a payout that was stopped at once. Whether it had cause is checked with all the others.
        let statuses = if is_stale { vec![201, 503] } else { Self::allowed(&payee, &[201, 400, 409]) };
        self.request(index, amount, currency, &statuses).await
    }

    /// Asks for what must be paid, to the cent, or for a cent more than can be.
    pub async fn pay_out_steadily(&self, random: &mut StdRng) -> Option<()> {
        let _turn = self.turns[STEADY].lock().await;
        let (payee, available) = (self.payee(STEADY), self.steadily_available());
        let (amount, status) = match random.random_range(0..4) {
            0 => (Some(available.end().max(&0) + 1), 400),
            1 => (unused(&payee, *available.start()), 201),
            _ => (unused(&payee, available.start() / 3), 201),
        };
        self.request(STEADY, amount?, "usd", &[status]).await
    }

    pub fn steadily_available(&self) -> std::ops::RangeInclusive<i64> {
        let model = self.model();
        model.payees[STEADY].available(model.now, model.hold_seconds)
    }

    /// Half of them go without a key.
    pub async fn advance(&self, index: usize, random: &mut StdRng) -> Option<()> {
        let _turn = self.turns[index].lock().await;
        let payee = self.payee(index);
        let amount = unused(&payee, random.random_range(1..3000))?;
        let (body, has_key) = (json!({ "accountId": payee.id, "amountCent": amount }), random.random());
        let (answer, may_be_twice) = match has_key {
            true => (self.post(&self.app.admin, ADVANCE, body).await, false),
            false => self.send(&self.app.admin, Method::POST, ADVANCE, body).await,
        };
        let answer = self.unless_put_off(ADVANCE, answer)?;
        self.expect(&format!("an advance to {}", payee.id), &answer, &Self::allowed(&payee, &[200, 409, 503]));
        if answer.status != 403 {
            let (id, unfinished_at) =
                (answer["payOut"]["id"].as_str().map(str::to_owned), (answer.status == 503).then(|| self.model().now));
            self.taken(
                index,
                Payout {
                    id,
                    is_advance: true,
                    currency: "usd",
                    amount,
                    unfinished_at,
                    may_be_twice,
                    ..Payout::default()
                },
            );
        }
        (answer.status == 200).then_some(())
    }

    /// The admin repeats, without a key, each advance that answered 503 less than a day ago.
    pub async fn repeat_advances(&self) -> Option<()> {
        let mut done = None;
        for index in 0..STEADY {
            let _turn = self.turns[index].lock().await;
            let (payee, now) = (self.payee(index), self.model().now);
            let unfinished = payee
                .payouts
                .iter()
                .enumerate()
                .filter(|(_, payout)| payout.unfinished_at.is_some_and(|_| now - payout.asked_at < DAY));
            for (position, payout) in unfinished {
                let body = json!({ "accountId": payee.id, "amountCent": payout.amount });
                let (answer, was_lost) = self.send(&self.app.admin, Method::POST, ADVANCE, body).await;
                let payout = &mut self.model().payees[index].payouts[position];
                payout.unfinished_at.take_if(|_| answer.status != 503);
                payout.may_be_twice |= was_lost;
                done = Some(());
            }
        }
        done
    }

    pub async fn pay_out_all(&self, index: usize, random: &mut StdRng) -> Option<()> {
        let body = json!({ "accountId": self.hosts[index].id, "currency": currency(random) });
        let answer = self.change(&self.app.admin, "/api/payments/admin/do-payout", body).await?;
        self.expect("an admin's payout", &answer, &[200, 503]);
        (answer["status"] == "success" || answer.status == 503).then_some(())
    }

    pub async fn fail_at_bank(&self, index: usize) -> Option<()> {
        let _turn = self.turns[index].lock().await;
        let account = self.payee(index).accounts.pop().unwrap();
        let sent = self.app.stripe.header("Stripe-Account", &account).get("/payouts").await.ok();
        let newest = sent["data"][0]["id"].as_str()?;
        self.change_payee(index, |payee, _| payee.bank_in_doubt = true);
        self.app.sandbox.post(&format!("/payouts/{newest}/fail"), json!({})).await.ok();
        add_banks(self.app, &account).await;
        self.post(&self.hosts[index].client, "/v1/payments/bank-account", json!({ "bank_token": "btok_us_verified" }))
            .await;
        Some(())
    }

    /// The owner's pause, or an admin's hold. Both are more often lifted than set, and the owner tries to lift either.
    pub async fn switch(&self, index: usize, by_admin: bool, random: &mut StdRng) -> Option<()> {
        let _turn = self.turns[index].lock().await;
        let is_outage = self.model().is_outage;
        let blocked = self.model().payees.iter().position(Payee::is_blocked);
        match blocked.filter(|_| !is_outage) {
            Some(other) if other != index => {
                drop(_turn);
                let _turn = self.turns[other].lock().await;
                self.set_switch(other, by_admin, false).await
            }
            blocked => self.set_switch(index, by_admin, blocked.is_none() && (is_outage || random.random())).await,
        }
    }

    pub async fn set_switch(&self, index: usize, by_admin: bool, on: bool) -> Option<()> {
        let host = &self.hosts[index];
        let who = if by_admin { &self.app.admin } else { &host.client };
        let body = json!({ "accountId": host.id, "kycVerified": !on });
        // Whatever stops money goes on in doubt.
        let answer = if on { self.post(who, ROUTE, body).await } else { self.change(who, ROUTE, body).await? };
        self.expect("a switch", &answer, &[200]);
        self.change_payee(index, |payee, _| match (by_admin, on) {
            (true, true) => payee.held = true,
            (true, false) => (payee.held, payee.paused) = (false, false),
            (false, _) => payee.paused = on,
        });
        Some(())
    }

    pub async fn relink(&self, index: usize) -> Option<()> {
        let _turn = self.turns[index].lock().await;
        let manual = ("settings[payouts][schedule][interval]", "manual");
        let account = self
            .app
            .stripe
            .form("/accounts", &[("type", "express"), ("external_account", "btok_us_verified"), manual])
            .await;
        let account = text(&account.ok()["id"]);
        add_banks(self.app, &account).await;
        self.link(index, &account).await?;
        self.change_payee(index, |payee, now| {
            payee.accounts.push(account);
            payee.threats.insert(0, now..=now);
        });
        Some(())
    }

    pub async fn link(&self, index: usize, account: &str) -> Option<()> {
        let link = json!({ "accountId": self.hosts[index].id, "stripeConnectAccountId": account });
        self.expect("a link", &self.change(&self.app.admin, ROUTE, link).await?, &[200]);
        Some(())
    }

    /// Only a payout that no worker has seen is sure to be stopped, so in an outage one is asked for first.
    pub async fn cancel_payout(&self, mut index: usize, random: &mut StdRng) -> Option<()> {
        let tries = if self.model().is_outage { 2 * MEDDLED } else { 0 };
        for _ in 0..tries {
            index = (index + 1) % MEDDLED;
            if self.pay_out(index, random).await.is_some() {
                break;
            }
        }
        let _turn = self.turns[index].lock().await;
        let payouts = self.payee(index).payouts;
        let (position, payout) =
            payouts.iter().enumerate().rfind(|(_, payout)| payout.id.is_some() && !payout.may_vanish)?;
        let answer =
            self.post(&self.app.admin, &format!("/v1/admin/payouts/{}/cancel", payout.id.as_ref()?), json!({})).await;
        // A restore may have lost the payout, or that it was sent.
        if self.model().doubt != Doubt::Certain || !is_put_off(&answer) {
            self.expect("cancelling a payout", &answer, if payout.queued_for.is_some() { &[200] } else { &[200, 409] });
        }
        (answer.status == 200).then(|| self.model().payees[index].payouts[position].must_fail = true)
    }
}
