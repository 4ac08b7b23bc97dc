//! What happened to a record, in order, with what admins did to it.

use askama::Template;
use billing::{Money, Time};

use super::show::parts;
use super::{Show, Visit};
use crate::edge::{Result, audit_log};

const ADMIN_ACTIONS_MAX: i64 = 50;

#[derive(Default, Template)]
#[template(path = "parts/timeline.html")]
pub struct Timeline {
    moments: Vec<Moment>,
}

parts!(Timeline);

struct Moment {
    at: Time,
    what: String,
    amount: Option<Money>,
}

impl Timeline {
    /// Nothing, if it has not happened.
    pub fn add(&mut self, at: impl Into<Option<Time>>, what: impl Into<String>, amount: impl Into<Option<Money>>) {
        self.moments.extend(at.into().map(|at| Moment { at, what: what.into(), amount: amount.into() }));
    }

    pub async fn with_admins(mut self, visit: &Visit, record: impl ToString) -> Result<Self> {
        let filter = audit_log::Filter { about: Some(record.to_string()), ..audit_log::Filter::default() };
        let entries = audit_log::list(
            &visit.app.db,
            &visit.caller,
            &filter,
            billing::Page { limit: ADMIN_ACTIONS_MAX, offset: 0 },
        )
        .await?;
        for entry in entries.iter().rev().filter(|entry| !entry.was_refused()) {
            let why = entry.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
            self.add(entry.at, format!("{}, by {}{why}", entry.deed(), entry.admin), None);
        }
        self.moments.sort_by_key(|moment| moment.at);
        Ok(self)
    }
}
