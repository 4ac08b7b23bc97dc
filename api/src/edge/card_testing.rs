//! What stands before each route that lets a browser try cards.

use std::net::IpAddr;

use billing::PaymentId;
use billing::fraud::card_testing::Sender;
use poem::http::StatusCode;

use super::auth::Caller;
use super::{ApiError, App, Result};

/// Where a request came from, as the rate limit sees it.
#[derive(Clone, Copy)]
pub struct ClientAddress(pub IpAddr);

/// Shows that a request may have an intent. Without a sender, its failed cards are not counted.
pub struct Admitted(Option<Sender>);

impl Admitted {
    /// The platform's own backend asks for many people, so it is never barred.
    pub async fn ask(app: &App, caller: Option<&Caller>, address: ClientAddress) -> Result<Self> {
        let sender = match caller {
            None if app.fraud_rules.needs_token => {
                return Err(ApiError::unauthorized("Authorization: this platform takes no card without a token"));
            }
            None => Some(Sender::address(address.0)),
            Some(caller) => (!caller.is_service()).then(|| Sender::account(&caller.account)),
        };
        let admitted = Self(sender.filter(|_| app.fraud_rules.failed_card_limit > 0));
        admitted.refuse_if_barred(app).await.map(|()| admitted)
    }

    /// Call this before the intent's secret is handed out. A bar that begins meanwhile either sees it, or is seen here.
    pub async fn watch(self, app: &App, intent: &str, payment: Option<PaymentId>) -> Result<()> {
        if let Some(sender) = &self.0 {
            sender.watch(&app.db, intent, payment).await?;
        }
        self.refuse_if_barred(app).await
    }

    async fn refuse_if_barred(&self, app: &App) -> Result<()> {
        let Some(sender) = &self.0 else { return Ok(()) };
        match sender.barred_seconds(&app.db).await? {
            Some(seconds) => {
                let error = ApiError::new(StatusCode::TOO_MANY_REQUESTS, "too many attempts; try again later");
                Err(error.retry_after(seconds.unsigned_abs()))
            }
            None => Ok(()),
        }
    }
}
