use askama::Template;
use poem::handler;

use super::list::Filters;
use super::show::parts;
use super::status::Tone;
use super::{Page, Show, Visit};
use crate::edge::{Result, audit_log};

#[derive(Template)]
#[template(path = "tables/audit.html")]
pub struct AuditTable(pub Vec<audit_log::Entry>);

parts!(AuditTable);

#[handler]
pub async fn list(visit: Visit) -> Result<Page> {
    let dates = visit.dates()?;
    let filter = audit_log::Filter {
        about: visit.given("about"),
        words: visit.given("words"),
        from: dates.from,
        until: dates.until,
    };
    let entries = audit_log::list(&visit.app.db, &visit.caller, &filter, visit.rows()).await?;
    let filters = Filters::new(&visit, "/audit").input("Who, what or why", "words", "text").input(
        "About the id",
        "about",
        "text",
    );
    filters.dates().over("Audit log", entries.len(), AuditTable(entries))
}
