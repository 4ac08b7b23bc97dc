use super::{Answer, Client, TestApp, Value, fields, json, minutes, text};

/// What Stripe shows after 23:30 at 3.00 a minute, in windows of 10.
pub const EXAMPLE: [&str; 3] = ["captured 3000 of 3000", "captured 3000 of 3000", "captured 1200 of 3000"];

pub struct TestCall {
    pub id: String,
    pub card: String,
    service: Client,
}

impl TestApp {
    pub async fn save_card(&self, owner: &Client, test_card: &str) -> String {
        let setup = owner.post("/v1/payments/setup-intent", json!({ "email": "guest@example.com" })).await.expect(201);
        text(&self.stripe.confirm(&setup["client_secret"], test_card).await.ok()["payment_method"])
    }

    /// The example's terms between `guest` and `host`, with `changes` on top.
    pub async fn call_terms(&self, changes: Value) -> Value {
        let mut terms =
            json!({ "host_id": "host", "guest_id": "guest", "rate_per_minute": "3.00", "window_minutes": 10 });
        terms.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        if terms.get("payment_method_id").is_none() {
            let guest = self.signed_in(&text(&terms["guest_id"]), "guest").await;
            terms["payment_method_id"] = self.save_card(&guest, "pm_card_visa").await.into();
        }
        terms
    }

    pub async fn try_call(&self, changes: Value) -> Answer {
        self.service.post("/v1/calls", self.call_terms(changes).await).await
    }

    pub async fn call_with(&self, changes: Value) -> TestCall {
        self.call_from(&self.try_call(changes).await.expect(201))
    }

    pub fn call_from(&self, call: &Value) -> TestCall {
        TestCall { id: text(&call["id"]), card: text(&call["payment_method_id"]), service: self.service.clone() }
    }

    pub async fn call(&self) -> TestCall {
        self.call_with(json!({})).await
    }

    /// A call whose first hold waits for 3-D Secure.
    pub async fn challenged_call(&self, mut changes: Value) -> TestCall {
        changes["payment_method_id"] =
            self.save_card(&self.signed_in("guest", "guest").await, "pm_card_authenticationRequired").await.into();
        changes["on_session"] = true.into();
        self.call_from(&self.try_call(changes).await.expect(202))
    }

    /// Answers the challenge as the guest's browser would, and returns Stripe's intent.
    pub async fn answer_challenge(&self, call: &TestCall, pass: bool) -> Value {
        let secret = text(&call.act("authenticate").await.ok()["client_secret"]);
        let path = format!("/payment_intents/{}/authenticate", secret.split("_secret_").next().unwrap());
        let intent = self.sandbox.post(&path, json!({ "pass": pass })).await.ok();
        self.settle().await;
        intent
    }

    pub async fn example_call(&self) -> TestCall {
        let call = self.call().await;
        self.advance(minutes(23) + 30).await;
        call.end().await;
        self.settle().await;
        call
    }

    pub async fn decline(&self, card: &str, decline: bool) {
        self.sandbox.post(&format!("/cards/{card}"), json!({ "decline": decline })).await.ok();
    }

    /// Checks both sides of a call that should have gone as the example does.
    pub async fn assert_example(&self, call: &TestCall) {
        self.settle().await;
        assert_eq!(self.stripe.holds(call).await, EXAMPLE);
        assert_eq!(call.show("status total_charged platform_fee host_earnings").await, "completed 72.00 5.04 66.96");
        let booked = format!("SELECT sum(amount) FROM history WHERE call_id = '{}' AND direction = 'earned'", call.id);
        assert_eq!(self.number(&booked).await, 6696);
    }
}

impl TestCall {
    pub fn path(&self, action: &str) -> String {
        format!("/v1/calls/{}/{action}", self.id).trim_end_matches('/').into()
    }

    pub async fn get(&self) -> Value {
        self.service.get(&self.path("")).await.ok()
    }

    pub async fn show(&self, names: &str) -> String {
        fields(&self.get().await, names)
    }

    /// Status, reason, and billed and unbilled minutes.
    pub async fn outcome(&self) -> String {
        self.show("status end_reason billed_minutes unbilled_minutes").await
    }

    pub async fn act(&self, action: &str) -> Answer {
        self.service.post(&self.path(action), json!({})).await
    }

    pub async fn end(&self) -> Value {
        self.act("end").await.ok()
    }
}
