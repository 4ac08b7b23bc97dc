//! The newest end of the platform's balance transactions, for comparing balances while money moves.

use serde::Deserialize;
use serde_json::Value;

use crate::once::PAGE_SIZE;
use crate::{Result, Stripe, StripeError};

const PAGES_MAX: usize = 1000;

/// A balance transaction with its source. It is read loosely, because that may be any of Stripe's objects.
#[derive(Clone, Deserialize)]
pub struct Movement {
    pub id: String,
    pub currency: String,
    /// Unix time.
    pub created: i64,
    net: i64,
    r#type: String,
    balance_type: String,
    #[serde(default)]
    source: Value,
}

/// Stripe's id of what has moved money.
pub enum Mover<'a> {
    Intent(&'a str),
    /// A refund or a dispute takes money,
    Reversal(&'a str),
    /// or gives it back.
    Return(&'a str),
    Transfer(&'a str),
}

#[derive(Deserialize)]
struct Page {
    data: Vec<Movement>,
    has_more: bool,
}

impl Movement {
    /// What it added to the balance that payments go to.
    pub fn net_minor(&self) -> i64 {
        if self.balance_type == "payments" { self.net } else { 0 }
    }

    pub fn mover(&self) -> Option<Mover<'_>> {
        match self.r#type.as_str() {
            "charge" | "payment" => self.source["payment_intent"].as_str().map(Mover::Intent),
            "refund" | "payment_refund" | "refund_failure" | "adjustment" => {
                self.source["id"].as_str().map(if self.net > 0 { Mover::Return } else { Mover::Reversal })
            }
            "transfer" => self.source["id"].as_str().map(Mover::Transfer),
            _ => None,
        }
    }
}

impl Stripe {
    pub async fn last_movement(&self) -> Result<Option<Movement>> {
        Ok(self.read().get::<Page>("/balance_transactions", "limit=1").await?.data.pop())
    }

    /// Those that are newer than `known`, oldest first. At most 100,000.
    pub async fn movements_after(&self, known: Option<&Movement>) -> Result<Vec<Movement>> {
        let is_known = |movement: &Movement| known.is_some_and(|known| known.id == movement.id);
        let query =
            format!("limit={PAGE_SIZE}&expand[]=data.source&created[gte]={}", known.map_or(0, |known| known.created));
        let mut newer: Vec<Movement> = Vec::new();
        for _ in 0..PAGES_MAX {
            let after = newer.last().map(|last| format!("&starting_after={}", last.id)).unwrap_or_default();
            let page: Page = self.read().get("/balance_transactions", &format!("{query}{after}")).await?;
            let is_last = !page.has_more || page.data.iter().any(is_known);
            newer.extend(page.data.into_iter().take_while(|movement| !is_known(movement)));
            if is_last {
                newer.reverse();
                return Ok(newer);
            }
        }
        Err(StripeError::unknown("balance transactions are made faster than they can be read"))
    }
}
