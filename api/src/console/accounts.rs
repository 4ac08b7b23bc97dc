//! One page for a person.

use askama::Template;
use billing::accounts::{self, Profile};
use billing::disputes::DisputeFilter;
use billing::earnings::{self, Earnings};
use billing::fraud::reviews::ReviewFilter;
use billing::history::{Direction, HistoryRow, HistoryStatus, HistoryType};
use billing::payouts::connected::{self, Connected};
use billing::purchases::offers;
use billing::reports::dossier::{self, Link};
use billing::reports::{self, LedgerLine};
use billing::{AccountId, Error, Filter, Scope, Time, calls, erasure, suspensions};
use poem::handler;

use super::audit::AuditTable;
use super::calls::CallTable;
use super::disputes::DisputeTable;
use super::offers::OfferTable;
use super::payouts::PayoutTable;
use super::reviews::ReviewCards;
use super::show::{Names, Snippet};
use super::status::Tone;
use super::{Page, Show, Visit};
use crate::edge::{Result, audit_log};

const LATEST: billing::Page = billing::Page { limit: 8, offset: 0 };

#[derive(Template)]
#[template(path = "account.html")]
struct Person {
    id: AccountId,
    profile: Profile,
    erased_at: Option<Time>,
    suspended_at: Option<Time>,
    reviews: ReviewCards,
    links: Vec<Link>,
    linked_names: Names,
    route: Option<Connected>,
    is_held: bool,
    balances: Vec<Earnings>,
    currency: String,
    calls: CallTable,
    history: Vec<HistoryRow>,
    disputes: DisputeTable,
    offers: OfferTable,
    payouts: PayoutTable,
    by_admins: AuditTable,
    ledger: Vec<LedgerLine>,
    is_paging: bool,
    older: Snippet,
}

impl Person {
    fn payout_state(&self) -> Snippet {
        match &self.route {
            _ if self.suspended_at.is_some() => Tone::Lost.badge("stopped"),
            _ if self.is_held => Tone::NeedsYou.badge("held"),
            Some(route) if route.paused => Tone::Plain.badge("paused"),
            Some(route) if route.is_enabled() => Tone::Good.badge("enabled"),
            _ => Tone::Plain.badge("not enabled"),
        }
    }

    /// Stripe's names for them, such as `individual.dob.day`, as words.
    fn stripe_needs(&self) -> Vec<String> {
        self.route
            .iter()
            .flat_map(|route| &route.standing.requirements)
            .map(|need| need.replace(['.', '_'], " "))
            .collect()
    }
}

fn paper_of(row: &HistoryRow) -> Snippet {
    let name = match row.kind {
        HistoryType::Refund if matches!(row.status, HistoryStatus::Succeeded | HistoryStatus::Pending) => "Credit note",
        HistoryType::Capture | HistoryType::Purchase if row.status == HistoryStatus::Succeeded => "Invoice",
        HistoryType::Capture
        | HistoryType::Purchase
        | HistoryType::Refund
        | HistoryType::Dispute
        | HistoryType::Adjustment => "",
    };
    Snippet::new("text", name).to(&format!("/invoices/{}", row.id), &[])
}

#[handler]
pub async fn show(visit: Visit) -> Result<Page> {
    let (db, id) = (&visit.app.db, visit.parse::<AccountId>("id")?);
    let profile = accounts::find(db, &id).await?.ok_or(Error::NotFound("account"))?;
    let mut balances = Vec::new();
    for currency in reports::currencies_of(db, &id).await? {
        balances.push(earnings::of(db, &id, currency, visit.app.payout_rules.hold_days).await?);
    }
    let (ledger, scope) =
        (reports::ledger_of(db, &id, visit.rows()).await?, Scope { party: Some(id.clone()), ..Scope::default() });
    let about = audit_log::Filter { about: Some(id.to_string()), ..audit_log::Filter::default() };
    let most_earned = balances.iter().max_by_key(|totals| totals.earned.minor).map(|totals| totals.earned.currency);
    let reviews = ReviewFilter { status: None, party: Some(id.clone()), is_newest_first: true };
    let links = dossier::links(db, &id).await?;
    let person = Person {
        suspended_at: suspensions::since(db, [&id]).await?,
        reviews: ReviewCards::new(&visit, reviews.page(db, billing::Page { limit: 3, offset: 0 }.into()).await?.rows)
            .await?,
        linked_names: Names::read(db, links.iter().map(|link| Some(&link.account)).collect()).await?,
        links,
        erased_at: erasure::erased_at(db, &id).await?,
        route: connected::find(db, &id).await?,
        is_held: connected::is_held(db, &id).await?,
        currency: most_earned.unwrap_or(billing::Currency::USD).upper(),
        calls: CallTable::new(&visit, calls::latest_of(db, &id, LATEST.limit).await?).await?,
        history: Filter::all_of(id.clone()).page(db, billing::Page { limit: 2 * LATEST.limit, offset: 0 }).await?.rows,
        offers: OfferTable::new(&visit, offers::rows(db, &scope, None, LATEST).await?).await?,
        disputes: DisputeTable::new(
            &visit,
            DisputeFilter { scope, statuses: Vec::new() }.page(db, LATEST.into()).await?.rows,
        )
        .await?,
        payouts: PayoutTable::new(&visit, Filter::all_of(id.clone()).page(db, LATEST).await?.rows).await?,
        by_admins: AuditTable(audit_log::list(db, &visit.caller, &about, LATEST).await?),
        is_paging: visit.rows().offset > 0,
        older: visit.older("/accounts", ledger.len()),
        profile,
        balances,
        ledger,
        id,
    };
    visit.page(person.profile.name.clone().unwrap_or(person.id.to_string()), person)
}
