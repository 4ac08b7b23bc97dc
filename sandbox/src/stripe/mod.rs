//! A stateful Stripe simulator. It follows Stripe's documented rules, also where they are awkward.
//!
//! [`World`] is all of Stripe's state, changed under one lock and journalled to disk. Each resource
//! file holds an object, how it is rendered, and the requests that act on it.

mod accounts;
mod balances;
mod banks;
mod cards;
mod charges;
mod countries;
mod customers;
mod debits;
mod disputes;
mod error;
mod evidence;
mod exchange;
mod faults;
mod http;
mod idempotency;
mod onboarding;
mod params;
mod payment_intents;
mod payouts;
mod platform;
mod radar;
mod refunds;
mod router;
mod setup_intents;
mod table;
mod timers;
mod transfers;
mod updates;
mod webhooks;
mod world;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use chrono::{DateTime, Utc};
use tokio::sync::Notify;

pub use cards::DeclineCodes;
pub use disputes::DisputeStatus;
pub use faults::{Behaviour, Fault};
pub use http::endpoint;
pub use onboarding::page as onboarding_page;
pub use webhooks::WebhookMode;

use self::world::World;
use crate::DataDir;
use crate::clock::Clock;

pub const SECRET_KEY: &str = "sk_test_sandbox";
pub const PUBLISHABLE_KEY: &str = "pk_test_sandbox";
const API_VERSION: &str = "2026-09-30.endive";
const DAY: i64 = 24 * 3600;

pub struct Simulator {
    world: Mutex<World>,
    clock: Arc<Clock>,
    webhooks_waiting: Notify,
    /// For the platform's endpoint, then for the Connect endpoint.
    pub webhook_secrets: [String; 2],
}

impl Simulator {
    pub fn open(dir: &DataDir, clock: Arc<Clock>, url: &str, webhook_url: String) -> anyhow::Result<Self> {
        let webhook_secrets =
            [format!("whsec_{}", dir.secret("webhook")?), format!("whsec_{}", dir.secret("connect-webhook")?)];
        let world = Mutex::new(World::open(dir, url, webhook_url)?);
        let simulator = Self { world, clock, webhooks_waiting: Notify::new(), webhook_secrets };
        simulator.change(World::fund_platform);
        Ok(simulator)
    }

    /// Brings the world up to the present, applies `change`, and writes down the result.
    pub fn change<T>(&self, change: impl FnOnce(&mut World) -> T) -> T {
        let mut world = self.world.lock().unwrap_or_else(PoisonError::into_inner);
        world.pass_time(self.clock.now().timestamp());
        let result = change(&mut world);
        if let Err(error) = world.write_journal() {
            tracing::error!(%error, "the simulator could not write its journal");
        }
        if !world.unsent.is_empty() {
            self.webhooks_waiting.notify_one();
        }
        result
    }

    pub async fn run_timers(self: Arc<Self>) {
        loop {
            self.change(|_| ());
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
    }

    pub fn next_timer(&self) -> Option<DateTime<Utc>> {
        DateTime::from_timestamp(self.change(|world| world.next_timer())?, 0)
    }

    /// While no webhook is under way: a number that changes with every new one.
    pub fn quiet_mark(&self) -> Option<u64> {
        self.change(|world| world.tables.deliveries.is_empty().then_some(world.events_emitted))
    }
}
