use askama::Template;
use billing::calls::{self, Call};
use billing::{Money, Time};
use poem::handler;
use poem::web::Path;

use super::show::Snippet;
use super::{Page, Show, Visit};
use crate::edge::Result;

#[derive(Template)]
#[template(path = "calls.html")]
struct Calls {
    calls: Vec<Call>,
    older: Snippet,
}

#[derive(Template)]
#[template(path = "call.html")]
struct OneCall {
    call: Call,
    timeline: Vec<Moment>,
}

struct Moment {
    at: Time,
    what: String,
    amount: Option<Money>,
    intent: Option<String>,
}

#[handler]
pub async fn list(visit: Visit) -> Result<Page> {
    let calls = calls::list(&visit.app.db, None, None, visit.rows()).await?.rows;
    visit.page("Calls", Calls { older: visit.older("/calls", calls.len()), calls })
}

#[handler]
pub async fn show(visit: Visit, Path(id): Path<String>) -> Result<Page> {
    let call = calls::find(&visit.app.db, id.parse()?).await?;
    visit.page(format!("Call {}", call.id), OneCall { timeline: timeline(&call), call })
}

impl OneCall {
    /// Minutes and seconds into the call.
    fn offset(&self, moment: &Moment) -> String {
        let seconds = (moment.at - self.call.started_at.unwrap_or(self.call.created_at)).num_seconds().max(0);
        format!("{}:{:02}", seconds / 60, seconds % 60)
    }
}

fn timeline(call: &Call) -> Vec<Moment> {
    let plain =
        |at: Option<Time>, what: &str| at.map(|at| Moment { at, what: what.into(), amount: None, intent: None });
    let mut moments = Vec::from_iter(plain(call.ended_at, "Call ends"));
    for window in &call.windows {
        let declined = format!("Declined ({})", window.decline_code.as_deref().unwrap_or_default());
        let happenings = [
            (window.declined_at, declined.as_str(), call.terms.hold()),
            (window.held_at, "Hold", call.held(window)),
            (window.settled_at, "Capture", call.terms.rate.with(window.captured_minor)),
            (window.settled_at, "Release", call.released(window)),
        ];
        let happened = happenings.into_iter().filter(|(.., amount)| amount.minor > 0);
        moments.extend(happened.filter_map(|(at, what, amount)| {
            let what = format!("{what}, window {}", window.number);
            Some(Moment { at: at?, what, amount: Some(amount), intent: window.intent.clone() })
        }));
    }
    for (from, until) in call.pause_times() {
        moments.extend(plain(Some(from), "Pause").into_iter().chain(plain(until, "Resume")));
    }
    moments.extend(plain(call.started_at, "Call starts"));
    moments.sort_by_key(|moment| moment.at);
    moments
}
