//! What Stripe shows of the platform's own set-up. Nothing here changes anything.

use serde::Deserialize;
use serde_json::Value;

use crate::{Result, Stripe, StripeError};

/// Each resource that Holdfast uses, by its name in the Dashboard's form for a restricted key, and a read of it.
const RESOURCES: [(&str, &str); 13] = [
    ("Accounts", "/accounts"),
    ("Balance", "/balance_transactions"),
    ("Charges and Refunds", "/refunds"),
    ("Customers", "/customers"),
    ("Early Fraud Warnings", "/radar/early_fraud_warnings"),
    ("Payment Disputes", "/disputes"),
    ("Payment Intents", "/payment_intents"),
    // They cannot be listed without a customer. A live key objects to the id of a test card, so this one is made up.
    ("Payment Methods", "/payment_methods/pm_1HoldfastDoctorProbe0000"),
    ("Payouts", "/payouts"),
    ("Reviews", "/reviews"),
    ("Setup Intents", "/setup_intents"),
    ("Transfers", "/transfers"),
    ("Webhook Endpoints", "/webhook_endpoints"),
];

pub struct Platform {
    pub id: String,
    pub country: String,
    pub default_currency: String,
    pub charges_enabled: bool,
    /// Stripe does not show this to every key.
    pub payout_interval: Option<String>,
}

#[derive(Deserialize)]
pub struct WebhookEndpoint {
    pub url: String,
    status: String,
    enabled_events: Vec<String>,
    /// Said to be set on an endpoint for connected accounts.
    pub application: Option<String>,
}

impl WebhookEndpoint {
    pub fn is_enabled(&self) -> bool {
        self.status == "enabled"
    }

    /// Those of `events` that it is not sent.
    pub fn misses(&self, events: &[&'static str]) -> Vec<&'static str> {
        let is_sent = |event: &str| self.enabled_events.iter().any(|enabled| enabled == "*" || enabled == event);
        events.iter().copied().filter(|event| !is_sent(event)).collect()
    }
}

impl Stripe {
    pub async fn platform(&self) -> Result<Platform> {
        let account: Value = self.read().get("/account", "").await?;
        let text = |pointer: &str| account.pointer(pointer).and_then(Value::as_str).map(str::to_owned);
        Ok(Platform {
            id: text("/id").unwrap_or_default(),
            country: text("/country").unwrap_or_default(),
            default_currency: text("/default_currency").unwrap_or_default(),
            charges_enabled: account["charges_enabled"] == true,
            payout_interval: text("/settings/payouts/schedule/interval"),
        })
    }

    /// Stripe allows an account far fewer than a page of them.
    pub async fn webhook_endpoints(&self) -> Result<Vec<WebhookEndpoint>> {
        #[derive(Deserialize)]
        struct Page {
            data: Vec<WebhookEndpoint>,
        }
        Ok(self.read().get::<Page>("/webhook_endpoints", "limit=100").await?.data)
    }

    /// The resources that the key cannot read, each with Stripe's answer.
    pub async fn unreadable(&self) -> Vec<(&'static str, StripeError)> {
        let mut unreadable = Vec::new();
        for (name, path) in RESOURCES {
            let query = if path.matches('/').count() == 1 { "limit=1" } else { "" };
            match self.read().get::<Value>(path, query).await {
                Ok(_) | Err(StripeError::Refused(_)) => {}
                Err(error) => unreadable.push((name, error)),
            }
        }
        unreadable
    }
}
