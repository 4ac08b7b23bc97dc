use askama::Template;
use billing::Paged;
use jobs::Queue;
use jobs::outbox::{self, JobFilter, JobRecord, JobState, QueueState};
use poem::handler;
use poem::web::Path;

use super::list::Filters;
use super::show::Snippet;
use super::status::Tone;
use super::{Page, Show, Visit};
use crate::edge::Result;

#[derive(Template)]
#[template(path = "jobs.html")]
struct Jobs<'a> {
    filters: Filters<'a>,
    queues: Vec<QueueState>,
    found: Paged<JobRecord>,
    older: Snippet,
}

#[derive(Template)]
#[template(path = "job.html")]
struct OneJob {
    job: JobRecord,
}

#[handler]
pub async fn list(visit: Visit) -> Result<Page> {
    let filter = JobFilter { state: visit.choice("state")?, kind: visit.given("kind"), about: visit.given("about") };
    let found = outbox::list(&visit.app.db, &filter, visit.rows()).await?;
    let title = match filter.state {
        None => "Jobs".into(),
        Some(JobState::Failed) => "Parked jobs".into(),
        Some(state) => format!("{state:?} jobs"),
    };
    let filters = Filters::new(&visit, "/jobs").choice::<JobState>("State", "state").input("Kind", "kind", "text");
    let (filters, queues) = (filters.input("About the id", "about", "text"), outbox::queues(&visit.app.db).await?);
    visit.page(title, Jobs { older: visit.older("/jobs", found.rows.len()), filters, queues, found })
}

#[handler]
pub async fn show(visit: Visit, Path(id): Path<String>) -> Result<Page> {
    let job = visit.caller.view_of(outbox::find(&visit.app.db, id.parse()?).await?);
    visit.page(format!("Job {}", job.kind), OneJob { job })
}
