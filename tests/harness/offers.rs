use super::{Answer, Client, TestApp, TestPurchase, Value, fields, json, text};

pub struct TestOffer {
    pub id: String,
    service: Client,
}

impl TestApp {
    /// An offer of 200.00 from `seller` to `buyer`, accepted and with its checkout open.
    pub async fn open_offer(&self, mut terms: Value) -> (TestOffer, TestPurchase) {
        let usual = json!({ "buyer_id": "buyer", "seller_id": "seller", "title": "Voice-over", "amount": "200.00" });
        terms.as_object_mut().unwrap().extend(usual.as_object().unwrap().clone());
        let offer = TestOffer {
            id: text(&self.service.post("/v1/offers", terms).await.expect(201)["id"]),
            service: self.service.clone(),
        };
        offer.act("accept").await.ok();
        let checkout = self.check_out(&self.buyer().await, json!({ "payFor": "OFFER", "payForId": offer.id })).await;
        (offer, checkout)
    }
}

impl TestOffer {
    pub async fn act(&self, action: &str) -> Answer {
        self.service.post(&format!("/v1/offers/{}/{action}", self.id), json!({})).await
    }

    pub async fn status(&self) -> String {
        fields(&self.service.get(&format!("/v1/offers/{}", self.id)).await.ok(), "status")
    }
}
