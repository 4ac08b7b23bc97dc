//! The list of jobs. Those that are over can be millions, and are read through indexes and tallies alone.

use foundation::{Choices, Paged, Result, Slice};
use sqlx::{PgPool, Postgres, QueryBuilder};

use crate::inspect::find_all;
use crate::{JobId, JobRecord, JobState};

const ALIVE: &str = "state IN ('scheduled', 'running', 'failed')";
const OVER: &str = "state IN ('succeeded', 'canceled')";

#[derive(Clone, Debug, Default)]
pub struct JobFilter {
    pub state: Option<JobState>,
    pub kind: Option<String>,
    /// A part of the job's key. A whole id, such as a call's, is found through an index.
    pub about: Option<String>,
}

/// Newest first.
pub async fn list(db: &PgPool, filter: &JobFilter, slice: impl Into<Slice>) -> Result<Paged<JobRecord>> {
    let slice = slice.into();
    if let Some(after) = slice.after_id() {
        slice.check(sqlx::query!("SELECT FROM jobs WHERE id = $1", after).fetch_optional(db).await?.is_some())?;
    }
    let (ids, total) = futures::try_join!(filter.ids(db, slice), filter.length(db))?;
    Ok(slice.cut(find_all(db, &ids).await?, total))
}

impl JobFilter {
    async fn ids(&self, db: &PgPool, slice: Slice) -> Result<Vec<JobId>> {
        let (mut query, after) = (QueryBuilder::new("SELECT id FROM ("), slice.after_id().unwrap_or("~".into()));
        // Without the fence, the planner walks every job in the hope of finding one that is alive.
        self.push_jobs(query.push("SELECT id FROM (SELECT id"), ALIVE);
        query.push(" OFFSET 0) AS alive WHERE id < ").push_bind(after.clone());
        if self.state.is_none_or(|state| OVER.contains(state.word())) {
            self.push_jobs(query.push(" UNION ALL (SELECT id FROM (SELECT id"), OVER);
            query
                .push(if self.about.is_some() { " OFFSET 0" } else { "" })
                .push(") AS ended WHERE id < ")
                .push_bind(after);
            query.push(" ORDER BY id DESC LIMIT ").push_bind(slice.offset + slice.fetch()).push(")");
        }
        query
            .push(") AS newest ORDER BY id DESC LIMIT ")
            .push_bind(slice.fetch())
            .push(" OFFSET ")
            .push_bind(slice.offset);
        Ok(query.build_query_scalar().persistent(false).fetch_all(db).await?)
    }

    async fn length(&self, db: &PgPool) -> Result<i64> {
        let mut query = QueryBuilder::new("SELECT (SELECT count(*)");
        self.push_jobs(&mut query, ALIVE);
        if self.about.is_some() {
            self.push_jobs(query.push(") + (SELECT count(*)"), OVER);
        } else {
            query.push(
                ") + (SELECT coalesce(sum(total), 0)::bigint FROM list_lengths WHERE list = 'jobs' AND account_id = ''",
            );
            query.push(" AND kind = coalesce(").push_bind(self.kind.clone()).push(", kind)");
            query.push(" AND status = coalesce(").push_bind(self.state.map(Choices::word)).push(", status)");
        }
        Ok(query.push(")").build_query_scalar().persistent(false).fetch_one(db).await?)
    }

    fn push_jobs(&self, query: &mut QueryBuilder<Postgres>, states: &'static str) {
        query.push(" FROM jobs WHERE ").push(states);
        if let Some(state) = self.state {
            query.push(" AND state = ").push_bind(state);
        }
        if let Some(kind) = &self.kind {
            query.push(" AND kind = ").push_bind(kind.clone());
        }
        match self.about.clone() {
            Some(id) if states == OVER && id.parse::<foundation::Ulid>().is_ok() => {
                query
                    .push(" AND (octet_length(split_part(key, ':', 2)) = 26 AND split_part(key, ':', 2) = ")
                    .push_bind(id.clone());
                query
                    .push(" OR key LIKE '%:%:__________________________' AND split_part(key, ':', -1) = ")
                    .push_bind(id)
                    .push(")");
            }
            Some(part) => drop(query.push(" AND strpos(key, ").push_bind(part).push(") > 0")),
            None => {}
        }
    }
}
