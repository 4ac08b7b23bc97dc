use billing::payouts::{Payout, connected};
use billing::{AccountId, Filter, Money, accounts, earnings, reports};
use poem::handler;

use super::Visit;
use super::view::{Cell, Form, Page, Section, action, code, link, maybe, money, status, time};
use crate::edge::Result;

#[handler]
pub async fn show(visit: Visit) -> Result<Page> {
    let (db, rules, id) = (&visit.app.db, visit.app.payout_rules, visit.parse::<AccountId>("id")?);
    let (profile, route) = (accounts::profile(db, &id).await?, connected::find(db, &id).await?);
    let (state, (label, switch)) = match &route {
        _ if connected::is_held(db, &id).await? => ("held", ("Lift the hold", "unhold")),
        Some(route) if route.paused => ("paused", ("Hold payouts", "hold")),
        Some(route) if route.is_enabled() => ("enabled", ("Hold payouts", "hold")),
        _ => ("not_enabled", ("Hold payouts", "hold")),
    };
    let facts = Section::facts([
        ("Name", maybe(profile.name)),
        ("E-mail", maybe(profile.email)),
        ("Payouts", status(state)),
        ("Bank ending", maybe(route.as_ref().and_then(|route| route.bank_last_four.as_ref()))),
        ("Connected account", code(route.map(|route| route.stripe_account_id).unwrap_or_default())),
    ]);
    let inputs = vec![("Amount", "amount", "text", String::new()), ("Currency", "currency", "text", "USD".into())];
    let advance = Form {
        action: "/admin/actions/advance".into(),
        method: "get",
        hidden: vec![("id".into(), id.to_string())],
        inputs,
        submit: "Advance".into(),
    };

    let mut balances = Vec::new();
    for currency in reports::currencies_of(db, &id).await? {
        let totals = earnings::of(db, &id, currency, rules.hold_days).await?;
        let pay = action("Pay out", "payout", &[("id", id.as_str()), ("currency", currency.code())]);
        balances.push([
            money(totals.earned),
            money(totals.paid_out),
            money(totals.pending()),
            money(totals.available()),
            pay,
        ]);
    }
    let lines = reports::ledger_of(db, &id, visit.rows()).await?;
    let older = visit.older("/accounts", lines.len());
    let ledger = lines.into_iter().map(|line| {
        let cause = Cell {
            class: "code".into(),
            ..link(&line.cause, "/search", &[("q", line.cause.rsplit(':').next().unwrap_or_default())])
        };
        [time(line.booked_at), cause, status(line.book), money(Money::new(line.amount, line.currency))]
    });
    let payouts = Filter::all_of(id.clone()).page::<Payout>(db, billing::Page { limit: 20, offset: 0 }).await?.rows;
    let payouts = payouts.into_iter().map(|payout| {
        let cancel = payout.is_unsent().then(|| action("Cancel", "cancel-payout", &[("id", &payout.id.to_string())]));
        [
            time(payout.created_at),
            code(payout.id),
            status(payout.kind),
            status(payout.status),
            money(payout.money()),
            cancel.unwrap_or(maybe(payout.failure_code)),
        ]
    });
    Ok(visit
        .page(format!("Account {id}"))
        .with(facts.form(advance).buttons([action(label, switch, &[("id", id.as_str())])]))
        .with(Section::table("Balances", ["Earned", "Paid out", "Balance", "Available", ""], balances))
        .with(Section::table("Ledger", ["Time", "Cause", "Book", "Amount"], ledger).buttons(older))
        .with(Section::table("Latest payouts", ["Time", "Payout", "Kind", "Status", "Amount", "Reason"], payouts)))
}
