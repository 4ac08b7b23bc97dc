use billing::{payments, reports};
use jobs::outbox;
use jobs::reconcile::findings;
use poem::handler;

use super::Visit;
use super::view::{Cell, Form, Page, Section, account, action, code, link, maybe, money, record, status, text, time};
use crate::edge::{Result, audit_log};

#[handler]
pub async fn show(visit: Visit) -> Result<Page> {
    let (db, currency) = (&visit.app.db, visit.currency()?);
    let (revenue, queues) = (reports::revenue_by_day(db, currency).await?, outbox::queues(db).await?);
    let (differences, reconciled) = findings::summary(db).await?;
    let big = |cell| Cell { class: "big".into(), ..cell };
    let figures = Section::facts([
        ("Revenue, 30 days", big(text(billing::Money::new(revenue.iter().map(|(_, day)| day.minor).sum(), currency)))),
        ("Live calls", big(link(reports::live_calls(db).await?, "/calls", &[]))),
        (
            "Parked jobs",
            big(link(queues.iter().map(|queue| queue.parked).sum::<i64>(), "/jobs", &[("state", "failed")])),
        ),
        ("Differences from Stripe", big(text(differences))),
        ("Last reconciled", reconciled.map_or(text("Never"), time)),
    ]);
    let triggers = [("Reconcile with Stripe", "reconcile"), ("Run payouts", "process_payouts")]
        .map(|(label, kind)| action(label, "trigger", &[("id", kind)]));

    let revenue =
        revenue.iter().map(|(day, amount)| (day.format("%-d %b").to_string(), amount.minor, amount.to_string()));
    let inputs = vec![("Currency", "currency", "text", currency.upper())];
    let other_currency =
        Form { action: "/admin".into(), method: "get", hidden: Vec::new(), inputs, submit: "Show".into() };
    let calls = reports::calls_by_hour(db)
        .await?
        .into_iter()
        .map(|(hour, calls)| (hour.format("%H:00").to_string(), calls, calls.to_string()));
    let depth = queues.iter().map(|queue| (queue.queue.to_string(), queue.due, queue.due.to_string()));
    let lateness = queues.iter().map(|queue| {
        (queue.queue.to_string(), queue.lateness.as_millis() as i64, format!("{} s", queue.lateness.as_secs()))
    });

    let mut page = visit.page("Overview").with(figures.buttons(triggers));
    if !billing::deployment::is_caught_up(db).await? {
        page = page.with(Section::note(
            "The database was restarted or restored, and is catching up with Stripe. Payouts and invoices wait until it has.",
        ));
    }
    if differences > 0 {
        let found = findings::open(db).await?.into_iter().map(|found| {
            [
                time(found.found_at),
                code(&found.subject),
                text(found.description),
                action("Dismiss", "dismiss", &[("id", &found.subject)]),
            ]
        });
        page = page.with(Section::table("Differences from Stripe", ["Found", "Object", "Difference", ""], found));
    }
    let mut recent = Vec::new();
    for id in reports::recent_payments(db).await? {
        let payment = payments::find(db, id).await?;
        recent.push([
            time(payment.created_at),
            record("payments", id),
            text(&payment.title),
            account(payment.seller_id.as_ref()),
            status(payment.status),
            money(payment.money()),
        ]);
    }
    Ok(page
        .with(Section::chart("Fees and own sales by day", revenue.collect()).form(other_currency))
        .with(Section::chart("Live calls by hour", calls.collect()))
        .with(Section::chart("Jobs due and waiting", depth.collect()))
        .with(Section::chart("Longest wait", lateness.collect()))
        .with(Section::table("Latest payments", ["Time", "Payment", "For", "Seller", "Status", "Amount"], recent)))
}

#[handler]
pub async fn audit(visit: Visit) -> Result<Page> {
    let entries = audit_log::list(&visit.app.db, visit.rows()).await?;
    let older = visit.older("/audit", entries.len());
    let rows = entries.into_iter().map(|entry| {
        [
            time(entry.at),
            text(entry.admin_id),
            code(entry.action),
            text(entry.details),
            maybe(entry.status),
            code(entry.request_id),
        ]
    });
    Ok(visit
        .page("Audit log")
        .with(Section::table("", ["Time", "Admin", "Action", "Details", "Status", "Request"], rows).buttons(older)))
}
