use super::{Answer, Client, Setup, TestApp, TestHost, Value, fields, json, rows, text};

impl Setup {
    /// With the rules against fraud that `.env.example` sets.
    pub fn like_the_example(self) -> Self {
        let is_rule = |name: &str| {
            ["EARNINGS_HOLD_DAYS", "PAYOUT_REVIEW", "FAILED_CARD_LIMIT", "TRUSTED_PROXIES"].contains(&name)
        };
        let settings = include_str!("../../.env.example").lines().filter_map(|line| line.split_once('='));
        settings.filter(|(name, _)| is_rule(name)).fold(self, |setup, (name, value)| setup.set(name, value))
    }
}

impl TestApp {
    pub async fn warn(&self, intent: &str) {
        self.sandbox.post("/fraud_warnings", json!({ "payment_intent": intent })).await.ok();
    }

    pub async fn open_reviews(&self) -> Value {
        self.settle().await;
        self.admin.get("/v1/admin/reviews?status=open").await.ok()["data"].take()
    }

    /// Every review, as "status amount reasons".
    pub async fn reviews(&self) -> Vec<String> {
        self.settle().await;
        let all = rows(&self.admin.get("/v1/admin/reviews").await.ok()["data"], "status amount reasons");
        all.iter().map(|review| review.replace(['[', ']', '"'], "")).collect()
    }

    /// Approves or rejects the oldest open review.
    pub async fn decide(&self, decision: &str) -> Value {
        let path = format!("/v1/admin/reviews/{}/{decision}", fields(&self.open_reviews().await, "0/id"));
        let decided = self.admin.post(&path, json!({})).await.ok();
        self.settle().await;
        decided
    }

    pub async fn block(&self, payment: &str) -> String {
        text(&self.admin.post("/v1/admin/blocks", json!({ "payment_id": payment })).await.expect(201)["id"])
    }

    /// `action` is `suspend`, `reinstate`, `hold` or `unhold`.
    pub async fn treat(&self, account: &str, action: &str) -> Answer {
        self.admin.post(&format!("/v1/admin/accounts/{account}/{action}"), json!({})).await
    }

    /// Each as "amount reason".
    pub async fn refunds(&self) -> Vec<String> {
        self.settle().await;
        rows(&self.stripe.all("refunds").await.into(), "amount reason")
    }

    /// Opens a checkout for a product of `seller` at that price.
    pub async fn open_sale(&self, buyer: &Client, seller: &str, price: &str) -> super::TestPurchase {
        let product = json!({ "seller_id": seller, "title": "Thing", "amount": price });
        self.service.put("/v1/products/MERCH/thing", product).await.ok();
        self.check_out(buyer, json!({ "payFor": "MERCH", "payForId": "thing" })).await
    }

    /// To somebody without a token.
    pub async fn sell(&self, seller: &str, price: &str, card: &str) -> super::TestPurchase {
        let purchase = self.open_sale(&self.anonymous, seller, price).await;
        self.pay(&purchase, card).await;
        purchase
    }
}

impl TestHost {
    /// The balance, what of it is under review, and what is available.
    pub async fn standing(&self) -> String {
        fields(&self.earnings().await, "pending_balance under_review available_balance")
    }

    pub async fn change_bank(&self) -> Answer {
        self.client.post("/v1/payments/bank-account", json!({ "bank_token": "btok_us_verified" })).await
    }
}
