use jobs::outbox::{self, JobFilter, JobRecord, JobState};
use poem::handler;
use poem::web::Path;

use super::Visit;
use super::view::{Page, Section, action, code, link, maybe, record, status, text, time};
use crate::edge::Result;

const STATES: [(&str, &str, JobState); 5] = [
    ("Parked", "failed", JobState::Failed),
    ("Scheduled", "scheduled", JobState::Scheduled),
    ("Running", "running", JobState::Running),
    ("Succeeded", "succeeded", JobState::Succeeded),
    ("Canceled", "canceled", JobState::Canceled),
];

#[handler]
pub async fn list(visit: Visit) -> Result<Page> {
    let chosen = STATES.into_iter().find(|(_, name, _)| *name == visit.get("state"));
    let given = |name| Some(visit.get(name).to_owned()).filter(|value| !value.is_empty());
    let filter = JobFilter { state: chosen.map(|(.., state)| state), kind: given("kind"), about: given("about") };
    let found = outbox::list(&visit.app.db, &filter, visit.rows()).await?;

    let filters = STATES.map(|(label, name, _)| link(label, "/jobs", &[("state", name)]));
    let triggers = [("Reconcile", "reconcile"), ("Run payouts", "process_payouts"), ("Clean up", "clean_up")];
    let older = visit.older("/jobs", found.rows.len());
    let rows = found.rows.into_iter().map(|job| {
        let error = maybe(job.errors.last().map(|error| &error.message));
        [
            time(job.run_at),
            record("jobs", job.id),
            link(&job.kind, "/jobs", &[("kind", &job.kind)]),
            status(job.state),
            attempts(&job),
            error,
        ]
    });
    Ok(visit
        .page(chosen.map_or("Jobs".into(), |(label, ..)| format!("{label} jobs")))
        .with(
            Section { title: "Show".into(), half: true, ..Section::default() }
                .buttons([link("All", "/jobs", &[])])
                .buttons(filters),
        )
        .with(
            Section { title: "Start".into(), half: true, ..Section::default() }
                .buttons(triggers.map(|(label, kind)| action(label, "trigger", &[("id", kind)]))),
        )
        .with(
            Section::table(
                &format!("{} found", found.total),
                ["Due", "Job", "Kind", "State", "Attempts", "Last error"],
                rows,
            )
            .buttons(older),
        ))
}

#[handler]
pub async fn show(visit: Visit, Path(id): Path<String>) -> Result<Page> {
    let job = outbox::find(&visit.app.db, id.parse()?).await?;
    let (id, is_waiting) = (job.id.to_string(), job.state == JobState::Scheduled);

    let buttons =
        [(job.may_retry(), "Retry", "retry"), (is_waiting || job.state == JobState::Failed, "Cancel", "cancel")];
    let facts = Section::facts([
        ("State", status(job.state)),
        ("Attempts", attempts(&job)),
        ("Queue", text(job.queue)),
        ("Due", time(job.run_at)),
        ("Finished", job.finished_at.map(time).unwrap_or_default()),
        ("Id", code(&id)),
        ("Request", code(job.request_id.as_deref().unwrap_or_default())),
    ]);
    let data = [("Arguments", Some(&job.args)), ("Result", job.result.as_ref())]
        .into_iter()
        .filter_map(|(label, value)| Some([text(label), text(value?)]));
    let errors = job.errors.iter().rev().map(|error| [time(error.at), text(error.attempt), text(&error.message)]);
    Ok(visit
        .page(format!("Job {}", job.kind))
        .with(
            facts.buttons(
                buttons
                    .into_iter()
                    .filter(|(shown, ..)| *shown)
                    .map(|(_, label, name)| action(label, name, &[("id", &id)])),
            ),
        )
        .with(Section::table("Errors", ["Time", "Attempt", "Error"], errors))
        .with(Section::table("Data", ["Field", "Value"], data)))
}

fn attempts(job: &JobRecord) -> super::view::Cell {
    text(format!("{} of {}", job.attempts, job.max_attempts))
}
