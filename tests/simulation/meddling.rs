//! Payouts whose Transfer is reversed in the Dashboard, or whose connected account is deleted.
//!
//! Both need a payout's money to rest on the connected account, so bank payouts are stalled meanwhile.

use rand::RngExt;
use rand::rngs::StdRng;

use super::check::minor;
use super::lists::all_rows;
use super::platform::{MEDDLED, Platform};
use crate::harness::*;

/// With no slash, so that lifting this stall leaves a storm's faults on `/payouts` in force.
const STALLED: &str = "payouts";

impl Platform<'_> {
    /// In whole or in part.
    pub async fn reverse_transfer(&self, random: &mut StdRng) -> Option<()> {
        let _turn = self.dashboard_turn.lock().await;
        self.mend_route().await?;
        self.stall(true).await;
        let reversed = async {
            let transfer = self.send_money(random).await?;
            let whole = minor(&transfer["amount"]);
            // With more on the account, a bank payout that is under way could spend another payout's money.
            let balance = self.connected(&text(&transfer["destination"])).get("/balance").await.ok();
            let resting: i64 = balance["available"].as_array()?.iter().map(|funds| minor(&funds["amount"])).sum();
            (resting == whole).then_some(())?;
            let amount = if random.random() { whole } else { random.random_range(1..=whole) };
            let path = format!("/transfers/{}/reversals", text(&transfer["id"]));
            self.in_dashboard(&path, &[("amount", amount.to_string())]).await
        }
        .await;
        self.outwait_bank_payouts().await;
        self.stall(false).await;
        self.model().payees[MEDDLED].must_be_held |= reversed.is_some();
        reversed.map(drop)
    }

    /// With a payout's money on it, or on its way from there to the bank.
    pub async fn delete_account(&self, random: &mut StdRng) -> Option<()> {
        let _turn = self.dashboard_turn.lock().await;
        self.mend_route().await?;
        self.stall(random.random()).await;
        let transfer = self.send_money(random).await;
        self.stall(true).await;
        if let Some(account) = transfer.as_ref().map(|transfer| text(&transfer["destination"])) {
            let sent_on = self.connected(&account).all("payouts").await;
            self.app.delete_at_stripe(&format!("/accounts/{account}")).await;
            self.model().disturbed.push(account.clone());
            self.model().deleted_accounts.insert(account, sent_on);
        }
        self.stall(false).await;
        transfer.map(drop)
    }

    /// In a calm an admin asks the payee about each payout that cannot be followed, and tells Holdfast.
    pub async fn resolve_payouts(&self) {
        let (deleted, host) = (self.model().deleted_accounts.clone(), &self.hosts[MEDDLED]);
        let mut open = all_rows(&host.client, "/v1/payments/payouts").await;
        open.retain(|payout| payout["status"] == "pending" || payout["status"] == "in_transit");
        for (account, sent_on) in deleted.iter().filter(|_| !open.is_empty()) {
            for transfer in self.app.stripe.all(&format!("transfers?destination={account}")).await {
                let id = text(&transfer["metadata"]["payout_id"]);
                if open.iter().all(|payout| payout["id"] != id) {
                    continue;
                }
                let has_arrived = sent_on.iter().any(|sent| sent["metadata"]["payout_id"] == id);
                let word =
                    json!({ "outcome": if has_arrived { "paid" } else { "failed" }, "reason": "Asked the payee." });
                let answer = self.post(&self.app.admin, &format!("/v1/admin/payouts/{id}/resolve"), word).await;
                // Its job may not have looked yet. One that stays open to the end is a difference then.
                self.expect("resolving a payout", &answer, &[200, 409]);
                self.model().resolved.extend((answer.status == 200).then_some(id));
            }
        }
    }

    /// Once Holdfast has heard of a reversal, nothing more may go to that payee.
    pub async fn expect_hold(&self) {
        let route = self.get(&self.hosts[MEDDLED].client, "/api/payments/payout-route").await.ok();
        let mut model = self.model();
        if model.payees[MEDDLED].must_be_held && route["payoutRoute"]["kycVerified"] == true {
            model.differences.push(format!("no hold after a reversal in the Dashboard: {route}"));
        }
    }

    /// An admin links another account if the last was deleted, and lifts the hold that a reversal has caused.
    async fn mend_route(&self) -> Option<()> {
        (!self.model().is_outage).then_some(())?;
        if self.model().has_deleted_account(MEDDLED) {
            self.relink(MEDDLED).await?;
        }
        let path = format!("/v1/admin/accounts/{}/unhold", self.hosts[MEDDLED].id);
        self.expect("lifting a hold", &self.change(&self.app.admin, &path, json!({})).await?, &[200]);
        self.model().payees[MEDDLED].must_be_held = false;
        Some(())
    }

    /// A request or an advance, and its Transfer if that was made in time.
    async fn send_money(&self, random: &mut StdRng) -> Option<Value> {
        let before = self.payee(MEDDLED).payouts.len();
        if random.random() {
            self.pay_out(MEDDLED, random).await;
        }
        if self.payee(MEDDLED).payouts.len() == before {
            self.advance(MEDDLED, random).await;
        }
        let payee = self.payee(MEDDLED);
        let (id, account) = (payee.payouts.get(before)?.id.as_ref()?, payee.accounts.last()?);
        let latest = self.app.stripe.get(&format!("/transfers?destination={account}")).await.ok();
        latest["data"].as_array()?.iter().find(|transfer| transfer["metadata"]["payout_id"] == *id).cloned()
    }

    /// One that looked at its Transfer just before the reversal is still being sent, and could spend the next payout's money.
    async fn outwait_bank_payouts(&self) {
        let running = "SELECT id || ':' || runs FROM jobs WHERE kind = 'send_bank_payout' AND state = 'running' AND lease_until > now()";
        let read = async || sqlx::query_scalar::<_, String>(running).fetch_all(&self.app.db).await.unwrap_or_default();
        let under_way = read().await;
        eventually("they have given up", async || read().await.iter().all(|run| !under_way.contains(run))).await;
    }

    async fn stall(&self, is_on: bool) {
        self.app.fault(STALLED, "rate_limit", if is_on { 100_000 } else { 0 }).await;
    }

    fn connected(&self, account: &str) -> StripeSide {
        StripeSide(self.app.stripe.header("Stripe-Account", account))
    }
}
