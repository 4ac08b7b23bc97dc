//! Calls and payments, and finding them.

use billing::calls::{self, Call};
use billing::payments::{self, PaymentStatus};
use billing::{Time, invoices, reports, reversals};
use poem::web::{Path, Redirect};
use poem::{IntoResponse, Response, handler};

use super::Visit;
use super::view::{Cell, Page, Section, account, action, code, link, maybe, money, record, status, text, time};
use crate::edge::Result;

#[handler]
pub async fn search(visit: Visit) -> Result<Response> {
    let found = reports::search(&visit.app.db, visit.get("q").trim()).await?;
    let to =
        |kind: &str, id: &str| if kind == "accounts" { link(id, "/accounts", &[("id", id)]) } else { record(kind, id) };
    if let [(kind, id)] = &found[..] {
        return Ok(Redirect::see_other(to(kind, id).href).into_response());
    }
    let rows = found.iter().map(|(kind, id)| [text(kind.trim_end_matches('s')), to(kind, id)]);
    let hint = Section::note(
        "Search takes the whole id of an account, call, payment, offer, refund, payout, job or invoice, or Stripe's id for one.",
    );
    Ok(visit
        .page(format!("Search for {}", visit.get("q")))
        .with(Section::table("Found", ["Kind", "Id"], rows))
        .with(hint)
        .into_response())
}

#[handler]
pub async fn list_calls(visit: Visit) -> Result<Page> {
    let found = calls::list(&visit.app.db, None, None, visit.rows()).await?.rows;
    let rows = found.iter().map(|call| {
        let parties = [Some(&call.terms.host), call.terms.guest.as_ref()].map(account);
        let [host, guest] = parties;
        [time(call.created_at), record("calls", call.id), host, guest, status(call.status), money(call.total_charged())]
    });
    Ok(visit.page("Calls").with(
        Section::table("", ["Made", "Call", "Host", "Guest", "Status", "Charged"], rows)
            .buttons(visit.older("/calls", found.len())),
    ))
}

#[handler]
pub async fn show_call(visit: Visit, Path(id): Path<String>) -> Result<Page> {
    let call = calls::find(&visit.app.db, id.parse()?).await?;
    let facts = Section::facts([
        ("Status", status(call.status)),
        ("Ended by", status(call.end_reason)),
        ("Host", account(Some(&call.terms.host))),
        ("Guest", account(call.terms.guest.as_ref())),
        ("Guest's name", maybe(call.terms.guest_name.as_ref())),
        ("Rate a minute", text(call.terms.rate)),
        ("Minutes", text(format!("{} billed, {} unbilled", call.billed_minutes(), call.unbilled_minutes()))),
        ("Charged", text(call.total_charged())),
        ("Platform's fee", text(call.platform_fee())),
        ("Host's earnings", text(call.host_earnings())),
    ]);
    let start = call.started_at.unwrap_or(call.created_at);
    let rows = timeline(&call).into_iter().map(|(at, [what, amount, intent])| {
        let seconds = (at - start).num_seconds().max(0);
        [code(format!("{}:{:02}", seconds / 60, seconds % 60)), time(at), what, amount, intent]
    });
    let jobs = link("Its jobs", "/jobs", &[("about", &call.id.to_string())]);
    Ok(visit.page(format!("Call {}", call.id)).with(facts.buttons([jobs])).with(Section::table(
        "Timeline",
        ["At", "Time", "What", "Amount", "At Stripe"],
        rows,
    )))
}

fn timeline(call: &Call) -> Vec<(Time, [Cell; 3])> {
    let plain = |at: Option<Time>, what| at.map(|at| (at, [text(what), Cell::default(), Cell::default()]));
    let mut moments = Vec::from_iter(plain(call.ended_at, "Call ends"));
    for window in &call.windows {
        let intent = window
            .intent
            .as_deref()
            .map(|id| Cell { class: "code".into(), ..link(id, "/search", &[("q", id)]) })
            .unwrap_or_default();
        let declined = format!("Declined ({})", window.decline_code.as_deref().unwrap_or_default());
        let happenings = [
            (window.declined_at, declined.as_str(), call.terms.hold()),
            (window.held_at, "Hold", call.held(window)),
            (window.settled_at, "Capture", call.terms.rate.with(window.captured_minor)),
            (window.settled_at, "Release", call.released(window)),
        ];
        let happened = happenings.into_iter().filter(|(.., amount)| amount.minor > 0);
        moments.extend(happened.filter_map(|(at, what, amount)| {
            Some((at?, [text(format!("{what}, window {}", window.number)), money(amount), intent.clone()]))
        }));
    }
    moments.extend(plain(call.started_at, "Call starts"));
    moments.sort_by_key(|(at, _)| *at);
    moments
}

#[handler]
pub async fn show_payment(visit: Visit, Path(id): Path<String>) -> Result<Page> {
    let (db, id) = (&visit.app.db, id.parse()?);
    let payment = payments::find(db, id).await?;
    let facts = Section::facts([
        ("Status", status(payment.status)),
        ("Amount", text(payment.money())),
        ("For", text(&payment.title)),
        ("Buyer", account(payment.payer_id.as_ref())),
        ("Buyer's name", maybe(payment.payer_name.as_ref())),
        ("Buyer's e-mail", maybe(payment.payer_email.as_ref())),
        ("Seller", account(payment.seller_id.as_ref())),
        ("Paid", payment.paid_at.map(time).unwrap_or_default()),
        ("Invoice", maybe(invoices::find(db, &id.to_string()).await?.map(|invoice| invoice.number))),
        ("Call", payment.call_id.map(|call_id| record("calls", call_id)).unwrap_or_default()),
        ("At Stripe", code(payment.stripe_intent_id.as_deref().unwrap_or_default())),
    ]);
    let is_refundable = matches!(payment.status, PaymentStatus::Succeeded | PaymentStatus::PartiallyRefunded);
    let reversals = reversals::of(db, id).await?.into_iter().map(|reversal| {
        let reference = code(reversal.stripe_id.or(reversal.failure_code).unwrap_or_default());
        [
            time(reversal.created_at),
            status(reversal.kind),
            status(reversal.status),
            money(payment.money().with(-reversal.amount)),
            reference,
        ]
    });
    Ok(visit
        .page(format!("Payment {id}"))
        .with(facts.buttons(is_refundable.then(|| action("Refund", "refund", &[("id", &id.to_string())]))))
        .with(Section::table("Refunds and disputes", ["Time", "Kind", "Status", "Amount", "At Stripe"], reversals)))
}
