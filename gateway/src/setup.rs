//! Errors that are the platform's own to mend: its key, its permissions, its account at Stripe.

use std::collections::HashMap;
use std::pin::Pin;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Another process may have seen a fault, so each says this often that an endpoint works.
const VOUCH_INTERVAL: Duration = Duration::from_secs(10);

/// Stripe did nothing this time, which says nothing of an earlier try. It quotes no key.
#[derive(Clone, Debug, thiserror::Error)]
#[error("HTTP {status}{} (request {request_id}). {remedy}", .code.as_ref().map(|code| format!(" {code}")).unwrap_or_default())]
pub struct SetupFault {
    pub status: u16,
    pub code: Option<String>,
    pub request_id: String,
    pub remedy: String,
    /// Stripe has stored it under the key. So nothing was done under that key, and nothing will be.
    pub key_spent: bool,
}

/// What to do about an error that is known to be ours. Stripe's message is only searched: it can quote the key.
pub(crate) fn known_remedy(status: u16, code: Option<&str>, message: &str) -> Option<String> {
    let words = message.split(|c: char| !c.is_ascii_lowercase() && c != '_');
    let permissions = words.filter(|word| word.starts_with("rak_")).collect::<Vec<_>>().join(", ");
    Some(match (status, code.unwrap_or_default()) {
        (401, _)
        | (_, "api_key_expired" | "platform_api_key_expired" | "secret_key_required" | "livemode_mismatch") => {
            "Set STRIPE_SECRET_KEY to a current secret key of this platform.".into()
        }
        (403, _) if !permissions.is_empty() => {
            format!("Give the key in STRIPE_SECRET_KEY the permission {permissions}.")
        }
        (403, _) => "Give the key in STRIPE_SECRET_KEY the permissions that docs/stripe.md lists.".into(),
        (_, "testmode_charges_only") => "Activate the platform's account in Stripe's Dashboard.".into(),
        (_, "platform_account_required") => "Switch on Connect in Stripe's Dashboard.".into(),
        (_, "parameter_unknown") => "This release and Stripe disagree on a parameter: upgrade Holdfast.".into(),
        _ => return None,
    })
}

pub(crate) fn likely_remedy(endpoint: &str) -> String {
    let hint = match endpoint {
        "POST /accounts" => " New accounts need Connect, Accounts v1 support and a completed platform profile.",
        _ => "",
    };
    format!("The request log in Stripe's Dashboard says what the platform's account lacks.{hint}")
}

/// Is told of an endpoint's fault, or with none that it works.
pub type Witness = Box<dyn Fn(String, Option<SetupFault>) -> Pin<Box<dyn Future<Output = ()> + Send>> + Send + Sync>;

pub(crate) struct Watch {
    witness: Witness,
    vouched_at: Mutex<HashMap<String, Instant>>,
}

impl Watch {
    pub fn new(witness: Witness) -> Self {
        Self { witness, vouched_at: Mutex::default() }
    }

    pub async fn note(&self, endpoint: &str, fault: Option<&SetupFault>) {
        if self.is_news(endpoint, fault.is_some()) {
            (self.witness)(endpoint.into(), fault.cloned()).await;
        }
    }

    fn is_news(&self, endpoint: &str, is_fault: bool) -> bool {
        let mut vouched_at = self.vouched_at.lock().unwrap_or_else(PoisonError::into_inner);
        if is_fault {
            vouched_at.remove(endpoint);
        } else if vouched_at.get(endpoint).is_some_and(|at| at.elapsed() < VOUCH_INTERVAL) {
            return false;
        } else {
            vouched_at.insert(endpoint.into(), Instant::now());
        }
        true
    }
}
