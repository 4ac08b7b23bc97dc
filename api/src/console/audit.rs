use askama::Template;
use poem::handler;

use super::show::Snippet;
use super::{Page, Show, Visit};
use crate::edge::{Result, audit_log};

#[derive(Template)]
#[template(path = "audit.html")]
struct AuditLog {
    entries: Vec<audit_log::Entry>,
    older: Snippet,
}

#[handler]
pub async fn list(visit: Visit) -> Result<Page> {
    let entries = audit_log::list(&visit.app.db, &audit_log::Filter::default(), visit.rows()).await?;
    visit.page("Audit log", AuditLog { older: visit.older("/audit", entries.len()), entries })
}
