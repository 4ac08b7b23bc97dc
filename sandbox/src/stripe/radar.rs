//! Issuers' early fraud warnings, and Radar's reviews.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::error::{Error, Result};
use super::params::Params;
use super::world::World;

#[derive(Clone, Deserialize, Serialize)]
pub struct Warning {
    id: String,
    created: i64,
    charge: String,
    intent: String,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Review {
    id: String,
    created: i64,
    charge: String,
    intent: String,
    closed_reason: Option<String>,
}

impl Review {
    pub fn render(&self) -> Value {
        json!({
            "id": self.id, "object": "review", "created": self.created, "livemode": false, "charge": self.charge,
            "payment_intent": self.intent, "open": self.closed_reason.is_none(), "opened_reason": "rule",
            "closed_reason": self.closed_reason, "reason": self.closed_reason.as_deref().unwrap_or("rule"),
        })
    }
}

impl World {
    /// It is actionable until its charge is disputed or refunded in full.
    pub fn render_warning(&self, warning: &Warning) -> Value {
        let charge = self.tables.charges.get(&warning.charge);
        json!({
            "id": warning.id, "object": "radar.early_fraud_warning", "created": warning.created, "livemode": false,
            "charge": warning.charge, "payment_intent": warning.intent, "fraud_type": "made_with_stolen_card",
            "actionable": charge.is_ok_and(|charge| charge.dispute.is_none() && charge.refunded < charge.captured),
        })
    }

    pub fn warn(&mut self, intent: &str) -> Result {
        let charge = self.captured_charge(intent)?;
        let warning = Warning { id: self.new_id("issfr"), created: self.now, charge, intent: intent.into() };
        let rendered = self.render_warning(&warning);
        self.tables.warnings.put(&warning.id.clone(), warning);
        self.emit("radar.early_fraud_warning.created", &rendered);
        Ok(rendered)
    }

    pub fn list_warnings(&self, params: &mut Params) -> Result {
        let intent = params.text("payment_intent");
        let matches = |warning: &Warning| {
            intent.as_ref().is_none_or(|intent| *intent == warning.intent).then_some(warning.created)
        };
        self.tables.warnings.list(params, matches, |warning| self.render_warning(warning))
    }

    pub fn open_review(&mut self, intent: &str, charge: &str) {
        let (id, created) = (self.new_id("prv"), self.now);
        let review = Review { id, created, charge: charge.into(), intent: intent.into(), closed_reason: None };
        self.emit("review.opened", &review.render());
        self.tables.reviews.put(&review.id.clone(), review);
    }

    /// Only open ones are listed.
    pub fn list_reviews(&self, params: &mut Params) -> Result {
        let is_open = |review: &Review| review.closed_reason.is_none().then_some(review.created);
        self.tables.reviews.list(params, is_open, Review::render)
    }

    pub fn approve_review(&mut self, id: &str, params: &Params) -> Result {
        params.finish()?;
        let review = self.tables.reviews.get(id)?.clone();
        if review.closed_reason.is_some() {
            return Err(Error::refused("review_unexpected_state", "This review is closed already."));
        }
        self.close_reviews(&review.intent, "approved");
        Ok(self.tables.reviews.get(id)?.render())
    }

    pub fn close_reviews(&mut self, intent: &str, reason: &str) {
        let reviews = self.tables.reviews.iter().map(|(_, review)| review);
        let open: Vec<Review> =
            reviews.filter(|review| review.intent == intent && review.closed_reason.is_none()).cloned().collect();
        for review in open {
            let closed = Review { closed_reason: Some(reason.into()), ..review };
            self.emit("review.closed", &closed.render());
            self.tables.reviews.put(&closed.id.clone(), closed);
        }
    }

    /// The payment was disputed or refunded in full, which settles what was suspected of it.
    pub fn settle_suspicions(&mut self, intent: &str, reason: &str) {
        self.close_reviews(intent, reason);
        let warnings = self.tables.warnings.iter().filter(|(_, warning)| warning.intent == intent);
        for warning in warnings.map(|(_, warning)| self.render_warning(warning)).collect::<Vec<_>>() {
            self.emit("radar.early_fraud_warning.updated", &warning);
        }
    }
}
