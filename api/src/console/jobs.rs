use askama::Template;
use billing::Paged;
use foundation::Choices;
use jobs::outbox::{self, JobFilter, JobRecord, JobState};
use poem::handler;
use poem::web::Path;

use super::show::Snippet;
use super::{Page, Show, Visit};
use crate::edge::Result;

#[derive(Template)]
#[template(path = "jobs.html")]
struct Jobs {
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
    let filter = JobFilter {
        state: JobState::named(visit.get("state")),
        kind: visit.given("kind"),
        about: visit.given("about"),
    };
    let found = outbox::list(&visit.app.db, &filter, visit.rows()).await?;
    let title = match filter.state {
        None => "Jobs".into(),
        Some(JobState::Failed) => "Parked jobs".into(),
        Some(state) => format!("{state:?} jobs"),
    };
    visit.page(title, Jobs { older: visit.older("/jobs", found.rows.len()), found })
}

#[handler]
pub async fn show(visit: Visit, Path(id): Path<String>) -> Result<Page> {
    let job = outbox::find(&visit.app.db, id.parse()?).await?;
    visit.page(format!("Job {}", job.kind), OneJob { job })
}
