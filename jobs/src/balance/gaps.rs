//! Stripe's balance beside the ledger's.

use std::fmt;
use std::time::Duration;

use billing::ledger::stripe_balance;
use billing::{Money, payments};
use serde::{Deserialize, Serialize};

use crate::payments::BookStripeFee;
use crate::{Context, Job};

/// Money that is on its way is at Stripe a moment before it is in the ledger.
const TRIES_MAX: u32 = 4;
const PAUSE: Duration = Duration::from_millis(250);

#[derive(Clone, Deserialize, PartialEq, Serialize)]
pub struct Gap {
    currency: String,
    /// How much more Stripe has.
    minor: i64,
}

impl Gap {
    pub fn subject(&self) -> String {
        format!("Stripe's balance in {}", self.currency.to_uppercase())
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (size, way) = (self.minor.abs(), if self.minor > 0 { "more" } else { "less" });
        match self.currency.parse() {
            Ok(currency) => write!(formatter, "is {} {way} than the ledger's", Money::new(size, currency)),
            Err(_) => write!(formatter, "is {} minor units of a currency that Holdfast cannot book", self.minor),
        }
    }
}

/// The gaps that are still there after several looks.
pub async fn lasting(context: &Context) -> anyhow::Result<Vec<Gap>> {
    let mut gaps = look(context).await?;
    for _ in 1..TRIES_MAX {
        if gaps.is_empty() {
            break;
        }
        tokio::time::sleep(PAUSE).await;
        let again = look(context).await?;
        gaps = again.into_iter().filter(|gap| gaps.iter().any(|earlier| earlier.currency == gap.currency)).collect();
    }
    Ok(gaps)
}

async fn look(context: &Context) -> anyhow::Result<Vec<Gap>> {
    let (at_stripe, ours) = tokio::join!(context.stripe.platform_funds(), stripe_balance::totals(&context.db));
    let mut more = at_stripe?;
    let mut add = |currency: &str, minor: i64| *more.entry(currency.into()).or_default() += minor;
    ours?.into_iter().for_each(|total| add(total.currency.code(), -total.minor));

    // A payment that waits for its balance transaction is left out on both sides.
    for payment in outbox::subjects_under_way(&context.db, BookStripeFee::KIND, 500).await? {
        let payment = payments::find(&context.db, payment.parse()?).await?;
        add(payment.settled().currency.code(), payment.settled().minor);
        if let Some(fee) = context.stripe.intent(&payment.stripe_intent_id.unwrap_or_default()).await?.fee {
            let is_booked = payments::is_stripe_fee_booked(&context.db, &fee.transaction).await?;
            add(&fee.currency, if is_booked { 0 } else { fee.minor } - fee.gross_minor);
        }
    }
    Ok(more.into_iter().filter(|(_, minor)| *minor != 0).map(|(currency, minor)| Gap { currency, minor }).collect())
}
