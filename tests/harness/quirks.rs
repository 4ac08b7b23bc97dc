//! Making Stripe awkward, and reading what Holdfast makes of that.

use reqwest::Method;

use super::{Answer, TestApp, TestHost, Value, fields, json};

impl TestApp {
    /// Replaces all that was set before.
    pub async fn stripe_behaves(&self, behaviour: Value) {
        self.sandbox.post("/stripe", behaviour).await.ok();
    }

    /// Stripe answers so, until [`Self::relent`] unless `error` has `times`.
    pub async fn refuse(&self, path: &str, error: Value) {
        let mut fault = json!({ "path": path, "kind": "refuse", "times": 100_000 });
        fault.as_object_mut().unwrap().extend(error.as_object().unwrap().clone());
        self.sandbox.post("/faults", fault).await.ok();
    }

    pub async fn relent(&self, path: &str) {
        self.fault(path, "refuse", 0).await;
    }

    pub async fn delete_at_stripe(&self, path: &str) {
        Answer::to(self.stripe.request(Method::DELETE, path)).await.ok();
    }

    /// Something that Stripe adds to the platform's balance, or takes from it.
    pub async fn transact(&self, kind: &str, minor: i64) {
        self.sandbox.post("/balance_transactions", json!({ "type": kind, "amount": minor })).await.ok();
    }

    /// What the platform can spend, in the first currency that it has.
    pub async fn platform_funds(&self) -> i64 {
        fields(&self.stripe.get("/balance").await.ok(), "available/0/amount").parse().unwrap()
    }

    /// Each as "subject: description".
    pub async fn findings(&self) -> Vec<String> {
        self.settle().await;
        self.texts("SELECT subject || ': ' || description FROM findings ORDER BY subject").await
    }
}

impl TestHost {
    pub async fn connected_account(&self) -> String {
        fields(&self.client.get("/api/payments/payout-route").await.ok(), "payoutRoute/stripeConnectAccountId")
    }

    pub async fn balance_in(&self, currency: &str) -> String {
        fields(&self.client.get(&format!("/v1/payments/earnings?currency={currency}")).await.ok(), "pending_balance")
    }
}
