use askama::Template;
use billing::findings::{self, Finding};
use billing::{Money, Time, deployment, reports};
use jobs::outbox;
use poem::handler;

use super::chart::Chart;
use super::payments::Standing;
use super::{Page, Show, Visit};
use crate::edge::Result;

#[derive(Template)]
#[template(path = "overview.html")]
struct Overview {
    revenue: Money,
    live_calls: i64,
    parked: i64,
    differences: i64,
    reconciled: Option<Time>,
    is_caught_up: bool,
    findings: Vec<Finding>,
    charts: [Chart; 4],
    recent: Vec<Standing>,
}

#[handler]
pub async fn show(visit: Visit) -> Result<Page> {
    let (db, currency) = (&visit.app.db, visit.currency()?);
    let (days, hours) = (reports::revenue_by_day(db, currency).await?, reports::calls_by_hour(db).await?);
    let (queues, (differences, reconciled)) = (outbox::queues(db).await?, findings::summary(db).await?);
    let revenue = days.iter().map(|(day, amount)| (day.format("%-d %b").to_string(), amount.minor, amount.to_string()));
    let calls = hours.into_iter().map(|(hour, calls)| (hour.format("%H:00").to_string(), calls, calls.to_string()));
    let depth = queues.iter().map(|queue| (queue.queue.to_string(), queue.due, queue.due.to_string()));
    let lateness = queues.iter().map(|queue| {
        (queue.queue.to_string(), queue.lateness.as_millis() as i64, format!("{} s", queue.lateness.as_secs()))
    });
    let charts = [
        Chart::new("Fees and own sales by day", revenue),
        Chart::new("Live calls by hour", calls),
        Chart::new("Jobs due and waiting", depth),
        Chart::new("Longest wait", lateness),
    ];
    let mut recent = Vec::new();
    for id in reports::recent_payments(db).await? {
        recent.push(Standing::of(db, id).await?);
    }
    let overview = Overview {
        revenue: Money::new(days.iter().map(|(_, day)| day.minor).sum(), currency),
        live_calls: reports::live_calls(db).await?,
        parked: queues.iter().map(|queue| queue.parked).sum(),
        is_caught_up: deployment::is_caught_up(db).await?,
        findings: findings::open(db).await?,
        differences,
        reconciled,
        charts,
        recent,
    };
    visit.page("Overview", overview)
}
