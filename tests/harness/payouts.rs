use super::{Client, TestApp, Value, fields, json, minutes, rows, text};

pub struct TestHost {
    pub id: String,
    pub client: Client,
}

impl TestApp {
    pub async fn host(&self, id: &str) -> TestHost {
        let claims = json!({ "sub": id, "role": "host", "email": format!("{id}@example.com") });
        TestHost { id: id.into(), client: self.with_claims(claims).await }
    }

    /// A host who can be paid.
    pub async fn banked_host(&self, id: &str) -> TestHost {
        let host = self.host(id).await;
        host.client.post("/v1/payments/bank-account", json!({ "bank_token": "btok_us_verified" })).await.expect(201);
        host
    }

    /// A host who can be paid, and has earned 186.00.
    pub async fn rich_host(&self, id: &str) -> TestHost {
        let host = self.banked_host(id).await;
        self.earn(&host, "200.00").await;
        host
    }

    /// As an admin would, links a new connected account that can be paid.
    pub async fn relink(&self, host: &TestHost) {
        let manual = ("settings[payouts][schedule][interval]", "manual");
        let account = self
            .stripe
            .form("/accounts", &[("type", "express"), ("external_account", "btok_us_verified"), manual])
            .await
            .ok();
        let link = json!({ "accountId": host.id, "stripeConnectAccountId": account["id"] });
        self.admin.post("/api/payments/payout-route", link).await.ok();
    }

    /// Has an admin cancel the newest job of this kind that waits.
    pub async fn cancel_job(&self, kind: &str) -> super::Answer {
        let jobs = self.admin.get(&format!("/v1/admin/jobs?kind={kind}&state=scheduled")).await.ok();
        self.admin.post(&format!("/v1/admin/jobs/{}/cancel", fields(&jobs, "data/0/id")), json!({})).await
    }

    /// The body that adds the bank with this account number.
    pub async fn bank_token(&self, number: &str) -> Value {
        self.bank_token_in("usd", number).await
    }

    pub async fn bank_token_in(&self, currency: &str, number: &str) -> Value {
        let bank = [
            ("bank_account[country]", "US"),
            ("bank_account[account_number]", number),
            ("bank_account[currency]", currency),
        ];
        json!({ "bank_token": self.stripe.form("/tokens", &bank).await.ok()["id"] })
    }

    /// A one-minute call, of whose `rate` the host earns 93%.
    pub async fn earn(&self, host: &TestHost, rate: &str) {
        let call = self.call_with(json!({ "host_id": host.id, "rate_per_minute": rate, "window_minutes": 2 })).await;
        self.advance(minutes(1) - 1).await;
        call.end().await;
    }

    pub async fn mail(&self) -> Vec<String> {
        self.settle().await;
        rows(&self.sandbox.get("/mail").await.ok()["data"], "to subject")
    }

    /// Stripe, as the host's connected account sees it.
    pub async fn stripe_of(&self, host: &TestHost) -> Client {
        let route = host.client.get("/api/payments/payout-route").await.ok();
        self.stripe.header("Stripe-Account", &text(&route["payoutRoute"]["stripeConnectAccountId"]))
    }

    pub async fn transfers(&self) -> Vec<String> {
        rows(&self.stripe.all("transfers").await.into(), "amount amount_reversed")
    }

    /// Makes the host's newest bank payout fail.
    pub async fn fail_payout(&self, host: &TestHost) {
        let id = text(&self.stripe_of(host).await.get("/payouts").await.ok()["data"][0]["id"]);
        self.sandbox.post(&format!("/payouts/{id}/fail"), json!({})).await.ok();
    }
}

impl TestHost {
    pub async fn earnings(&self) -> Value {
        self.client.get("/v1/payments/earnings").await.ok()
    }

    pub async fn balance(&self) -> String {
        fields(&self.earnings().await, "pending_balance")
    }

    pub async fn request(&self, amount: &str) -> super::Answer {
        self.client.post("/v1/payments/payout", json!({ "amount": amount })).await
    }

    pub async fn payouts(&self) -> Vec<String> {
        rows(&self.client.get("/v1/payments/payouts").await.ok()["data"], "amount status")
    }
}
