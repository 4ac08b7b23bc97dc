//! What the API shows: the recent records and their papers, and every total.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use chrono::{TimeDelta, Timelike};

use crate::harness::*;
use crate::simulation::lists::{all_rows, rows_since};
use crate::simulation::model::{CONVERTED, CURRENCIES, Call};
use crate::simulation::platform::{Platform, seconds, time};

/// Records from this long before the backup are read too. Older ones count only in the totals, which bounds the cost.
pub const RECENT_SECONDS: i64 = 30 * 60;
/// A receipt is made when it is asked for, so only the latest few are.
const RECEIPTS: usize = 4;

pub struct Span {
    pub backup: i64,
    /// A full hour between the last operation and the loss.
    pub midnight: i64,
}

/// Each record by its kind and its name.
pub struct Reading {
    pub records: BTreeMap<(&'static str, String), Value>,
    /// Stripe's id of each dispute and each refund from the Dashboard, by Holdfast's, which a restore changes.
    stripe_ids: BTreeMap<String, String>,
}

impl Reading {
    /// It has every paper of an `earlier` reading, since a restore can date one just before the backup.
    pub async fn take(platform: &Platform<'_>, span: &Span, earlier: Option<&Self>) -> Self {
        let mut reading = Self { records: BTreeMap::new(), stripe_ids: stripe_ids(platform.app).await };
        reading.records(platform, span.backup - RECENT_SECONDS).await;
        reading.papers(platform, span.backup, earlier).await;
        for currency in CURRENCIES.into_iter().chain([CONVERTED]) {
            reading.totals(platform, span, currency).await;
        }
        reading
    }

    async fn records(&mut self, Platform { app, hosts, buyer, .. }: &Platform<'_>, since: i64) {
        for (kind, path) in [
            ("a call", "/v1/calls"),
            ("a payout", "/v1/admin/payouts"),
            ("an offer", "/v1/offers"),
            ("an invoice", "/v1/invoices"),
        ] {
            self.add_rows(kind, "", rows_since(&app.admin, path, since).await);
        }
        self.add_rows("a dispute", "", all_rows(&app.admin, "/v1/admin/disputes").await);
        for (owner, who) in hosts.iter().map(|host| (host.id.as_str(), &host.client)).chain([("buyer", buyer)]) {
            self.add_rows("a history row", owner, rows_since(who, "/v1/payments/history", since).await);
        }
        let bought = buyer.get("/api/payments/history?limit=100").await.ok();
        let recent =
            bought["payments"].as_array().unwrap().iter().filter(|row| seconds(&row["createdAt"]) >= Some(since));
        self.add_rows("a purchase", "", recent.cloned().collect());
    }

    async fn papers(&mut self, platform: &Platform<'_>, since: i64, earlier: Option<&Self>) {
        let app = platform.app;
        let is_wanted = |invoice: &Value| match earlier {
            Some(earlier) if earlier.records.contains_key(&("a paper", text(&invoice["number"]))) => true,
            _ => seconds(&invoice["created_at"]) >= Some(since),
        };
        let invoices =
            rows_since(&app.admin, "/v1/invoices", since - RECENT_SECONDS).await.into_iter().filter(is_wanted);
        let invoices = invoices.map(|invoice| format!("/v1/payments/invoices/{}/download", text(&invoice["id"])));
        let calls = platform.model().calls.clone();
        // A receipt shows the end, which only a capture of Holdfast's own is sure to carry. Its record has that end too.
        let ends_as_captured = |call: &&Call| {
            let is_plain = call.timeout.is_none()
                && !call.was_paused
                && !call.card_was_declining
                && call.swapped_to_bad_card_at.is_none();
            call.began_at_once && is_plain && call.true_ends_sent == 0 && !call.is_captured_in_dashboard
        };
        let receipts = calls.iter().rev().filter(ends_as_captured).take(RECEIPTS);
        let receipts = receipts.map(|call| (format!("/v1/calls/{}/receipt", call.id), Some(&call.id)));
        for (path, call) in invoices.map(|path| (path, None)).chain(receipts) {
            let link = app.admin.get(&path).await;
            let Some(url) = link["download_url"].as_str() else { continue };
            let mut digest = DefaultHasher::new();
            app.anonymous.at(url).get("").await.bytes.hash(&mut digest);
            let name = link["number"].as_str().map_or(path, str::to_owned);
            let mut record = json!({ "bytes": digest.finish() });
            if let Some(call) = call {
                record["id"] = json!(call);
                record["ended_at"] = app.admin.get(&format!("/v1/calls/{call}")).await.ok()["ended_at"].take();
            }
            self.records.insert(("a paper", name), record);
        }
    }

    async fn totals(&mut self, Platform { app, hosts, .. }: &Platform<'_>, span: &Span, currency: &str) {
        for host in hosts {
            for path in ["/v1/payments/earnings", "/api/payments/payout-status"] {
                let mut totals = host.client.get(&format!("{path}?currency={currency}")).await.ok();
                totals.as_object_mut().unwrap().remove("payouts");
                self.records.insert(("a balance", format!("{path} of {} in {currency}", host.id)), totals);
            }
        }
        // These zones count hours to the west.
        let west = (i64::from(time(span.midnight).hour()) + 11) % 24 - 11;
        let day = (time(span.midnight - 1) - TimeDelta::hours(west)).date_naive();
        let zone = format!("timezone=Etc/GMT{west:+}").replace('+', "%2B");
        for (kind, query) in [
            ("a report", "summary?".into()),
            ("a report", "trial-balance?".into()),
            ("a closed day", format!("summary?start_date={day}&end_date={day}&{zone}&")),
            ("a closed day", format!("trial-balance?date={day}&{zone}&")),
        ] {
            let query = format!("{query}currency={currency}");
            let report = app.admin.get(&format!("/v1/admin/reports/{query}")).await.ok();
            let by_book = |books: &Vec<Value>| {
                books.iter().map(|book| (text(&book["book"]), fields(book, "debit credit"))).collect()
            };
            self.records.insert((kind, query), report["data"].as_array().map_or_else(|| report.clone(), by_book));
        }
    }

    fn add_rows(&mut self, kind: &'static str, owner: &str, rows: Vec<Value>) {
        for mut row in rows {
            if let Some(stripe_id) = self.stripe_ids.get(&text(&row["id"])) {
                row["stripe_id"] = stripe_id.as_str().into();
            }
            let name = ["number", "stripe_id", "id"].into_iter().find_map(|name| row[name].as_str()).unwrap();
            // A seller who is also the partner has two rows under one id.
            let mut key = (kind, format!("{owner} {name}").trim().to_owned());
            while self.records.contains_key(&key) {
                key.1.push('+');
            }
            self.records.insert(key, row);
        }
    }
}

async fn stripe_ids(app: &TestApp) -> BTreeMap<String, String> {
    let asked_for: Vec<Value> =
        app.stripe.all("refunds").await.iter().map(|refund| refund["metadata"]["refund_id"].clone()).collect();
    let all = sqlx::query_as::<_, (String, String)>("SELECT id, stripe_id FROM reversals WHERE stripe_id IS NOT NULL");
    all.fetch_all(&app.db).await.unwrap().into_iter().filter(|(id, _)| asked_for.iter().all(|own| own != id)).collect()
}
