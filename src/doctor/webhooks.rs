//! Whether Stripe sends this deployment the events that it needs.

use gateway::webhook::{CONNECT_EVENTS, PLATFORM_EVENTS};
use gateway::{Stripe, WebhookEndpoint};

use super::report::Health;
use super::stripe::failed;
use crate::settings::{self, Source};

const PATHS: [&str; 2] = ["/v1/stripe/webhook", "/api/payments/webhook/stripe"];

pub async fn examine(source: &Source, stripe: &Stripe) -> anyhow::Result<Health> {
    let (base, secrets) =
        source.read(|all| Some((settings::public_url(all)?, settings::webhook_secrets(all).len())))?;
    let urls = PATHS.map(|path| format!("{}{path}", base.as_str().trim_end_matches('/')));
    let mut endpoints = match stripe.webhook_endpoints().await {
        Ok(endpoints) => endpoints,
        Err(error) => return Ok(failed(&error)),
    };
    endpoints.retain(|endpoint| endpoint.is_enabled() && urls.contains(&endpoint.url));

    // Stripe has no field that is sure to tell the two kinds apart. Without one, each goes to the events that fit it best.
    let is_marked = endpoints.iter().any(|endpoint| endpoint.application.is_some());
    let mut problems = Vec::new();
    for (whose, events, is_connect) in
        [("your account", PLATFORM_EVENTS, false), ("connected accounts", CONNECT_EVENTS, true)]
    {
        let may_be_it =
            |(_, endpoint): &(usize, &WebhookEndpoint)| !is_marked || endpoint.application.is_some() == is_connect;
        let best =
            endpoints.iter().enumerate().filter(may_be_it).min_by_key(|(_, endpoint)| endpoint.misses(events).len());
        match best.map(|(index, _)| index).map(|index| endpoints.remove(index).misses(events)) {
            None => problems.push(format!("no enabled endpoint for {whose}")),
            Some(missed) if !missed.is_empty() => {
                problems.push(format!("the endpoint for {whose} lacks {}", missed.join(", ")))
            }
            Some(_) => {}
        }
    }
    Ok(if !problems.is_empty() {
        Health::bad(
            problems.join("; "),
            format!("In Stripe's Dashboard, add or mend it at {}, or correct HOLDFAST_URL.", urls[0]),
        )
    } else if secrets < 2 {
        Health::bad(
            format!("there are two endpoints and {secrets} secrets"),
            "Put both secrets in STRIPE_WEBHOOK_SECRET.",
        )
    } else {
        Health::Good(format!("both endpoints at {} are sent all that is needed", urls[0]))
    })
}
