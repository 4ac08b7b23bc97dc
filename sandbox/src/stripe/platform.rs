//! The platform's own account, and the webhook endpoints that it has set up.

use serde_json::{Value, json};

use super::API_VERSION;
use super::world::World;

impl World {
    pub fn render_platform(&self) -> Value {
        json!({
            "id": "acct_platform", "object": "account", "type": "standard", "country": self.home_country(),
            "default_currency": self.home_currency(), "charges_enabled": true, "payouts_enabled": true,
            "settings": {
                "branding": {}, "card_payments": {}, "dashboard": {}, "payments": {},
                "payouts": { "debit_negative_balances": true, "schedule": { "delay_days": 2, "interval": "manual" } },
            },
        })
    }

    pub fn render_webhook_endpoints(&self) -> Value {
        let endpoints = [("we_connect", Some("ca_sandbox")), ("we_platform", None)].map(|(id, application)| {
            json!({
                "id": id, "object": "webhook_endpoint", "created": 0, "livemode": false, "api_version": API_VERSION,
                "url": self.webhook_url, "status": "enabled", "enabled_events": ["*"], "application": application, "metadata": {},
            })
        });
        json!({ "object": "list", "data": endpoints, "has_more": false, "url": "/v1/webhook_endpoints" })
    }
}
