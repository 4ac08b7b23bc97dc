//! The platform's set-up at Stripe, as far as reading shows it.

use billing::Currency;
use billing::ledger::stripe_balance;
use gateway::{Platform, Range, RateLimits, RedisLink, Stripe, StripeError};

use super::report::{Health, Report};
use super::webhooks;
use crate::database::current;
use crate::settings::{self, Source};

const AFTER_THE_KEY: [&str; 5] =
    ["Stripe permissions", "Stripe Connect", "Stripe webhooks", "Stripe payout schedule", "Stripe currencies"];

/// Returns what an exercise needs, if the key works.
pub async fn examine(source: &Source, report: &Report) -> Option<(Stripe, Platform)> {
    let (stripe, platform) = match open(source).await {
        Ok(opened) => opened,
        Err(health) => {
            report.line("Stripe key", health);
            AFTER_THE_KEY.iter().for_each(|name| report.line(name, Health::skipped("it needs a key that works")));
            return None;
        }
    };
    let [permissions_line, connect_line, webhooks_line, schedule_line, currencies_line] = AFTER_THE_KEY;
    report.line("Stripe key", platform.as_ref().map_or_else(failed, |platform| key(source, &stripe, platform)));
    report.check(permissions_line, permissions(&stripe)).await;
    report.check(connect_line, connect(&stripe)).await;
    report.check(webhooks_line, webhooks::examine(source, &stripe)).await;
    report.line(schedule_line, schedule(platform.as_ref().ok()));
    report.check(currencies_line, currencies(source, &stripe)).await;
    Some((stripe, platform.ok()?))
}

/// A key that only lacks the permission to read the account can still show the rest.
async fn open(source: &Source) -> Result<(Stripe, gateway::Result<Platform>), Health> {
    let client = || -> anyhow::Result<Stripe> {
        let (config, options) = source.read(|all| settings::stripe(all).zip(Some(settings::stripe_options(all))))?;
        // These few requests need no limiter, so Redis is never asked.
        let limits = RateLimits { total: 0, ..config.limits };
        Ok(Stripe::new(gateway::Config { limits, ..config }, RedisLink::open("redis://localhost")?)?
            .with_options(options))
    };
    let stripe = client().map_err(|error| Health::bad(error, "Stripe's Dashboard has the keys under Developers."))?;
    match stripe.platform().await {
        Err(error) if !matches!(&error, StripeError::Setup(fault) if fault.status == 403) => Err(failed(&error)),
        platform => Ok((stripe, platform)),
    }
}

pub fn failed(error: &StripeError) -> Health {
    match error {
        StripeError::Setup(fault) => {
            Health::bad(format!("Stripe answers {} (request {})", fault.status, fault.request_id), &fault.remedy)
        }
        other => Health::bad(other, "Check that this host reaches Stripe, and STRIPE_API_BASE if it is set."),
    }
}

fn key(source: &Source, stripe: &Stripe, platform: &Platform) -> Health {
    let mode = if stripe.is_live() { "live" } else { "test" };
    let publishable = source.0.get("STRIPE_PUBLISHABLE_KEY").filter(|key| !key.trim().is_empty());
    if publishable.is_some_and(|key| key.contains("_live_") != stripe.is_live()) {
        Health::bad(format!("it is a {mode} key, and STRIPE_PUBLISHABLE_KEY is not"), "Take both from the same mode.")
    } else if stripe.is_live() && !platform.charges_enabled {
        Health::bad(format!("{} cannot take payments", platform.id), "Activate the account in Stripe's Dashboard.")
    } else {
        Health::Good(format!("a {mode} key of {} in {}", platform.id, platform.country))
    }
}

async fn permissions(stripe: &Stripe) -> anyhow::Result<Health> {
    let (names, errors): (Vec<_>, Vec<_>) = stripe.unreadable().await.into_iter().unzip();
    let mut remedies: Vec<String> = errors
        .iter()
        .filter_map(|error| match failed(error) {
            Health::Bad { remedy, .. } => Some(remedy),
            _ => None,
        })
        .collect();
    remedies.dedup();
    Ok(match names.as_slice() {
        [] => Health::Good("all that Holdfast uses can be read; only --exercise shows that it can be written".into()),
        _ => Health::bad(format!("the key cannot read {}", names.join(", ")), remedies.join(" ")),
    })
}

async fn connect(stripe: &Stripe) -> anyhow::Result<Health> {
    Ok(match stripe.list_accounts(Range { since: 0, after: None }).await {
        Ok(page) if page.items.is_empty() => {
            Health::Note("there is no connected account yet; only --exercise shows that one can be made".into())
        }
        Ok(_) => Health::Good("the platform has connected accounts".into()),
        Err(StripeError::Setup(fault)) if fault.status != 403 => {
            Health::bad(fault, "Switch on Connect and Accounts v1 support in Stripe's Dashboard.")
        }
        Err(error) => failed(&error),
    })
}

fn schedule(platform: Option<&Platform>) -> Health {
    match platform.and_then(|platform| platform.payout_interval.as_deref()) {
        Some("manual") => Health::Good("manual".into()),
        Some(interval) => Health::bad(
            format!("Stripe pays the platform's balance out {interval}, and Transfers need it"),
            "Set the platform's own payouts to manual in Stripe's Dashboard.",
        ),
        None => Health::skipped("Stripe does not show it to this key"),
    }
}

async fn currencies(source: &Source, stripe: &Stripe) -> anyhow::Result<Health> {
    let held = match stripe.platform_funds().await {
        Ok(held) => held,
        Err(error) => return Ok(failed(&error)),
    };
    // PostgreSQL has a line of its own.
    let owed = async { anyhow::Ok(stripe_balance::owed_in(&current(&source.read(settings::database)?).await?).await?) };
    let unfunded = owed.await.unwrap_or_default().into_iter().find(|owed| !held.contains_key(owed.code()));
    Ok(match (held.keys().find(|code| code.parse::<Currency>().is_err()), unfunded) {
        (Some(code), _) => Health::bad(
            format!("the platform settles in {code}, which Holdfast cannot book"),
            "Settle in another currency.",
        ),
        (_, Some(currency)) => Health::bad(
            format!("payees are owed {}, and the platform has no balance in it", currency.upper()),
            "Run a full reconciliation, which converts what Stripe has converted. Or add that settlement currency at Stripe.",
        ),
        _ => Health::Good(format!(
            "the platform holds {}",
            held.into_keys().collect::<Vec<_>>().join(", ").to_uppercase()
        )),
    })
}
