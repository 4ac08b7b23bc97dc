use askama::Template;
use billing::accounts::{self, Profile};
use billing::earnings::{self, Earnings};
use billing::payouts::Payout;
use billing::payouts::connected::{self, Connected};
use billing::reports::{self, LedgerLine};
use billing::{AccountId, Filter};
use poem::handler;

use super::show::Snippet;
use super::status::Tone;
use super::{Page, Show, Visit};
use crate::edge::Result;

#[derive(Template)]
#[template(path = "account.html")]
struct Person {
    id: AccountId,
    profile: Profile,
    route: Option<Connected>,
    is_held: bool,
    balances: Vec<Earnings>,
    ledger: Vec<LedgerLine>,
    older: Snippet,
    payouts: Vec<Payout>,
}

impl Person {
    fn payout_state(&self) -> Snippet {
        match &self.route {
            _ if self.is_held => Tone::NeedsYou.badge("held"),
            Some(route) if route.paused => Tone::Plain.badge("paused"),
            Some(route) if route.is_enabled() => Tone::Good.badge("enabled"),
            _ => Tone::Plain.badge("not enabled"),
        }
    }
}

#[handler]
pub async fn show(visit: Visit) -> Result<Page> {
    let (db, id) = (&visit.app.db, visit.parse::<AccountId>("id")?);
    let mut balances = Vec::new();
    for currency in reports::currencies_of(db, &id).await? {
        balances.push(earnings::of(db, &id, currency, visit.app.payout_rules.hold_days).await?);
    }
    let ledger = reports::ledger_of(db, &id, visit.rows()).await?;
    let person = Person {
        profile: accounts::profile(db, &id).await?,
        route: connected::find(db, &id).await?,
        is_held: connected::is_held(db, &id).await?,
        payouts: Filter::all_of(id.clone()).page(db, billing::Page { limit: 20, offset: 0 }).await?.rows,
        older: visit.older("/accounts", ledger.len()),
        balances,
        ledger,
        id,
    };
    visit.page(format!("Account {}", person.id), person)
}
