//! All of the simulator's state, and the journal that lets it survive a restart.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Write;

use anyhow::Context;
use serde_json::Value;

use super::table::Table;
use super::{
    Behaviour, Fault, WebhookMode, accounts, balances, banks, cards, charges, customers, disputes, idempotency,
    onboarding, payment_intents, payouts, radar, refunds, setup_intents, timers, transfers, webhooks,
};
use crate::DataDir;

const JOURNAL: &str = "stripe.jsonl";

macro_rules! tables {
    ($($name:ident: $row:ty = $noun:literal,)*) => {
        pub struct Tables {
            $(pub $name: Table<$row>,)*
        }

        impl Tables {
            fn new() -> Self {
                Self { $($name: Table::new($noun),)* }
            }

            fn changes(&mut self) -> serde_json::Result<Vec<u8>> {
                let mut lines = Vec::new();
                $(self.$name.note_changes(stringify!($name), &mut lines)?;)*
                Ok(lines)
            }

            fn restore(&mut self, table: &str, id: &str, row: Value) -> serde_json::Result<()> {
                match table {
                    $(stringify!($name) => self.$name.restore(id, row),)*
                    _ => Ok(()),
                }
            }
        }
    };
}

tables! {
    account_links: onboarding::Link = "account_link",
    account_tokens: bool = "token",
    accounts: accounts::Account = "account",
    bank_tokens: banks::Token = "token",
    balances: balances::Balance = "balance",
    balance_transactions: balances::Transaction = "balance_transaction",
    cards: cards::Card = "payment_method",
    charges: charges::Charge = "charge",
    customers: customers::Customer = "customer",
    deliveries: webhooks::Delivery = "event",
    disputes: disputes::Dispute = "dispute",
    files: i64 = "file",
    keys: idempotency::Stored = "idempotency_key",
    payment_intents: payment_intents::PaymentIntent = "payment_intent",
    payouts: payouts::Payout = "payout",
    refunds: refunds::Refund = "refund",
    reviews: radar::Review = "review",
    setup_attempts: setup_intents::Attempt = "setup_attempt",
setup_intents: setup_intents::SetupIntent = "setup_intent",
    timers: timers::Timer = "timer",
    transfers: transfers::Transfer = "transfer",
    warnings: radar::Warning = "early_fraud_warning",
}

pub struct World {
    pub tables: Tables,
    /// Where the simulator answers.
    pub url: String,
    pub webhook_url: String,
    /// Unix time on the billing clock.
    pub now: i64,
    pub behaviour: Behaviour,
    pub faults: Vec<Fault>,
    pub keys_in_use: HashSet<String>,
    /// Each answer that is held back, by the path of its fault. Dropping one lets it go.
    pub stalls: Vec<(String, tokio::sync::oneshot::Sender<()>)>,
    pub webhook_mode: WebhookMode,
    /// Deliveries that no sender has picked up yet.
    pub unsent: Vec<String>,
    pub events_emitted: u64,
    last_id: ulid::Ulid,
    journal: File,
}

impl World {
    pub fn open(dir: &DataDir, url: &str, webhook_url: String) -> anyhow::Result<Self> {
        let mut tables = Tables::new();
        let written = fs::read(dir.join(JOURNAL)).unwrap_or_default();
        // A last line without its break was cut short, and its request was never answered.
        for line in written.split_inclusive(|byte| *byte == b'\n').filter(|line| line.ends_with(b"\n")) {
            let restored = serde_json::from_slice(line)
                .and_then(|(table, id, row): (String, String, _)| tables.restore(&table, &id, row));
            restored.with_context(|| format!("cannot read {}", dir.join(JOURNAL).display()))?;
        }
        dir.write(JOURNAL, &String::from_utf8(tables.changes()?)?)?;

        Ok(Self {
            webhook_url,
            unsent: tables.deliveries.iter().map(|(id, _)| id.clone()).collect(),
            tables,
            url: url.into(),
            now: 0,
            behaviour: Behaviour::default(),
            faults: Vec::new(),
            keys_in_use: HashSet::new(),
            stalls: Vec::new(),
            webhook_mode: WebhookMode::Normal,
            events_emitted: 0,
            last_id: ulid::Ulid::nil(),
            journal: File::options().append(true).open(dir.join(JOURNAL))?,
        })
    }

    pub fn write_journal(&mut self) -> anyhow::Result<()> {
        Ok(self.journal.write_all(&self.tables.changes()?)?)
    }

    /// An id that sorts after every earlier one.
    pub fn new_id(&mut self, prefix: &str) -> String {
        self.last_id = ulid::Ulid::generate().max(ulid::Ulid(self.last_id.0 + 1));
        format!("{prefix}_{}", self.last_id)
    }
}

pub fn client_secret(id: &str) -> String {
    format!("{id}_secret_{}", hex::encode(rand::random::<[u8; 12]>()))
}

/// The same for every object that has this card's or bank account's number.
pub fn fingerprint(number: &str) -> String {
    use sha2::Digest;
    hex::encode(&sha2::Sha256::digest(number)[..8])
}
