//! A running sandbox, and ways to drive it and to look at both sides of it.

mod app;
mod backup;
mod books;
mod calls;
mod cluster;
mod events;
mod files;
mod fraud;
mod hosts;
mod http;
mod offers;
mod outage;
mod payouts;
mod process;
mod proxy;
mod purchases;
mod quirks;
mod replica;
mod stream;
mod stripe;
mod tls;
mod webhooks;

use std::time::{Duration, Instant};

pub use app::{START, Setup, TestApp};
pub use backup::Backup;
pub use calls::{EXAMPLE, TestCall};
pub use events::event_faults;
pub use files::pdf_text;
pub use hosts::{Switch, port_of, redis_at, with_port};
pub use http::{Answer, Client};
pub use offers::TestOffer;
pub use outage::Stage;
pub use payouts::TestHost;
pub use process::{Process, holdfast, needs, node, python_tool};
pub use proxy::{Cut, forward, serve};
pub use purchases::TestPurchase;
pub use replica::Postgres;
pub use serde_json::{Value, json};
pub use stripe::StripeSide;
pub use tls::Certificates;
pub use webhooks::{event, signed};

/// Only bounds a hang. No test passes or fails by how fast the machine is.
const PATIENCE: Duration = Duration::from_secs(120);

pub const fn minutes(count: u32) -> u32 {
    count * 60
}

pub const fn days(count: u32) -> u32 {
    count * 24 * 3600
}

/// Waits for something that happens in real time.
pub async fn eventually(what: &str, mut check: impl AsyncFnMut() -> bool) {
    let began = Instant::now();
    while !check().await {
        assert!(began.elapsed() < PATIENCE, "gave up waiting until {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

/// A JSON value as plain text. A number keeps its digits, so `30.00` is not `30`.
pub fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// The named fields of an object, separated by spaces. A name may be a path such as `data/amount`.
pub fn fields(value: &Value, names: &str) -> String {
    let field = |name| text(value.pointer(&format!("/{name}")).unwrap_or_else(|| panic!("no {name} in {value}")));
    names.split(' ').map(field).collect::<Vec<_>>().join(" ")
}

/// [`fields`] of each item of an array.
pub fn rows(array: &Value, names: &str) -> Vec<String> {
    array.as_array().unwrap_or_else(|| panic!("not a list: {array}")).iter().map(|row| fields(row, names)).collect()
}
