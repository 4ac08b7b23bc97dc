use super::{Answer, Client, TestApp, Value, json, text};

pub struct TestPurchase {
    pub id: String,
    pub secret: Value,
    pub intent: String,
}

impl TestApp {
    pub async fn buyer(&self) -> Client {
        self.with_claims(json!({ "sub": "buyer", "role": "user", "email": "buyer@example.com" })).await
    }

    pub async fn check_out(&self, buyer: &Client, order: Value) -> TestPurchase {
        let mut open = buyer.post("/api/payments/create-intent", order).await.ok();
        let secret = open["stripeClientSecret"].take();
        TestPurchase {
            id: text(&open["stripePaymentId"]),
            intent: text(&secret).split("_secret_").next().unwrap().into(),
            secret,
        }
    }

    /// Opens a checkout for a product of `seller` at 100.00, through `partner`.
    pub async fn open_purchase(&self, buyer: &Client) -> TestPurchase {
        self.service
            .put("/v1/products/MERCH/shirt", json!({ "seller_id": "seller", "title": "Shirt", "amount": "100.00" }))
            .await
            .ok();
        self.service.put("/v1/partners/friend", json!({ "account_id": "partner" })).await.ok();
        self.check_out(buyer, json!({ "payFor": "MERCH", "payForId": "shirt", "hostPartnerSlug": "friend" })).await
    }

    pub async fn pay(&self, purchase: &TestPurchase, card: &str) {
        self.stripe.confirm(&purchase.secret, card).await.ok();
        self.settle().await;
    }

    pub async fn purchase(&self, card: &str) -> TestPurchase {
        let purchase = self.open_purchase(&self.buyer().await).await;
        self.pay(&purchase, card).await;
        purchase
    }

    /// The earnings of `seller` and `partner`, and the platform's fees, in minor units.
    pub async fn shares(&self) -> [i64; 3] {
        self.settle().await;
        let earned = async |id| self.number(&format!("SELECT earned FROM balances WHERE account_id = '{id}'")).await;
        [earned("seller").await, earned("partner").await, self.book("fees").await]
    }

    pub async fn refund(&self, payment: &str) -> Answer {
        self.admin.post("/api/payments/refund", json!({ "stripePaymentId": payment })).await
    }

    /// As if in Stripe's Dashboard. Returns the refund's id.
    pub async fn refund_at_stripe(&self, intent: &str, minor: i64) -> String {
        text(
            &self.stripe.form("/refunds", &[("payment_intent", intent), ("amount", &minor.to_string())]).await.ok()["id"],
        )
    }

    pub async fn fail_refund(&self, refund: &str) {
        self.sandbox.post(&format!("/refunds/{refund}/fail"), json!({})).await.ok();
    }

    pub async fn dispute(&self, intent: &str, status: &str) {
        self.sandbox.post("/disputes", json!({ "payment_intent": intent, "status": status })).await.ok();
        self.settle().await;
    }
}

impl TestPurchase {
    pub async fn complete(&self, buyer: &Client) -> Answer {
        buyer.post("/api/payments/complete", json!({ "stripePaymentId": self.id })).await
    }
}

/// Declares a test once for each way in which webhooks arrive.
#[macro_export]
macro_rules! with_any_webhooks {
    ($(async fn $name:ident($app:ident) $body:block)*) => {$(
        mod $name {
            use super::*;

            async fn run(mode: &str) {
                let $app = TestApp::start().await;
                $app.webhooks(mode).await;
                $body
            }

            #[tokio::test]
            async fn duplicated() {
                run("duplicate").await;
            }

            #[tokio::test]
            async fn shuffled() {
                run("shuffle").await;
            }
        }
    )*};
}
