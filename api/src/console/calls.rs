use askama::Template;
use billing::calls::{self, Call, CallFilter, CallStatus};
use billing::payments;
use poem::handler;
use poem::web::Path;

use super::list::Filters;
use super::payments::PaymentTable;
use super::show::{Names, parts};
use super::timeline::Timeline;
use super::{Page, Show, Visit};
use crate::edge::Result;

/// The rest are a link away.
const PAYMENTS_SHOWN: usize = 50;

#[derive(Template)]
#[template(path = "tables/calls.html")]
pub struct CallTable {
    calls: Vec<Call>,
    names: Names,
}

parts!(CallTable);

#[derive(Template)]
#[template(path = "call.html")]
struct OneCall {
    call: Call,
    names: Names,
    payments: PaymentTable,
    timeline: Timeline,
}

impl CallTable {
    pub async fn new(visit: &Visit, calls: Vec<Call>) -> Result<Self> {
        Ok(Self { names: Names::read(&visit.app.db, calls.iter().flat_map(parties).collect()).await?, calls })
    }
}

fn parties(call: &Call) -> [Option<&billing::AccountId>; 2] {
    [Some(&call.terms.host), call.terms.guest.as_ref()]
}

fn length(seconds: i64) -> String {
    format!("{}:{:02}", seconds / 60, seconds % 60)
}

#[handler]
pub async fn list(visit: Visit) -> Result<Page> {
    let (billing::Scope { party, from, until, .. }, status) = (visit.scope()?, visit.choice("status")?);
    let filter = CallFilter { party, status, from, until, ..CallFilter::default() };
    let calls = filter.rows(&visit.app.db, visit.rows()).await?;
    let filters =
        Filters::new(&visit, "/calls").choice::<CallStatus>("Status", "status").input("Account id", "account", "text");
    filters.dates().over("Calls", calls.len(), CallTable::new(&visit, calls).await?)
}

#[handler]
pub async fn show(visit: Visit, Path(id): Path<String>) -> Result<Page> {
    let (db, call) = (&visit.app.db, calls::find(&visit.app.db, id.parse()?).await?);
    let mut captures = payments::of_call(db, call.id).await?;
    captures.truncate(PAYMENTS_SHOWN);
    let page = OneCall {
        names: Names::read(db, parties(&call).into()).await?,
        payments: PaymentTable::new(&visit, captures).await?,
        timeline: timeline(&call).with_admins(&visit, call.id).await?,
        call,
    };
    visit.page(format!("Call of {}", page.call.created_at.format("%-d %B %Y")), page)
}

fn timeline(call: &Call) -> Timeline {
    let (mut timeline, start) = (Timeline::default(), call.started_at.unwrap_or(call.created_at));
    let mut add = |at: Option<billing::Time>, what: &str, amount| {
        timeline.add(at, format!("{} · {what}", length(at.map_or(0, |at| (at - start).num_seconds().max(0)))), amount);
    };
    add(call.ended_at, "Call ends", None);
    for window in &call.windows {
        let declined = format!("Declined ({})", window.decline_code.as_deref().unwrap_or_default());
        let happenings = [
            (window.declined_at, declined.as_str(), call.terms.hold()),
            (window.held_at, "Hold", call.held(window)),
            (window.settled_at, "Capture", call.terms.rate.with(window.captured_minor)),
            (window.settled_at, "Release", call.released(window)),
        ];
        for (at, what, amount) in happenings.into_iter().filter(|(.., amount)| amount.minor > 0) {
            add(at, &format!("{what}, window {}", window.number), Some(amount));
        }
    }
    add(call.started_at, "Call starts", None);
    for (from, until) in call.pause_times() {
        add(Some(from), "Pause", None);
        add(until, "Resume", None);
    }
    timeline
}
