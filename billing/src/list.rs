//! An account's lists. A page and an export share one query, so they always hold the same rows.

use serde::{Deserialize, Serialize};
use sqlx::postgres::PgRow;
use sqlx::{FromRow, PgPool, Postgres, QueryBuilder};

use crate::{AccountId, Currency, Paged, Result, Slice, Time, cursor};

/// A row of a table that has `account_id`, `currency`, `status` and `created_at`, and kept totals.
pub trait Listed: for<'r> FromRow<'r, PgRow> + Send + Unpin {
    type Status: Copy + Send + Sync + sqlx::Type<Postgres> + for<'q> sqlx::Encode<'q, Postgres>;
    const TABLE: &'static str;
    const COLUMNS: &'static str;
    const NEWEST_FIRST: &'static str;

    /// Two neighbours may share it.
    fn id(&self) -> String;

    /// A condition that `status` implies, by which PostgreSQL can pick a partial index.
    fn hint(status: Self::Status) -> &'static str;
}

/// What bounds a list that the service may read for everyone at once.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub party: Option<AccountId>,
    pub currency: Option<Currency>,
    pub from: Option<Time>,
    /// Not included.
    pub until: Option<Time>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Filter<Status> {
    pub account: AccountId,
    pub currency: Option<Currency>,
    pub status: Option<Status>,
    pub from: Option<Time>,
    /// Not included.
    pub until: Option<Time>,
}

impl<Status: Copy + Send + Sync + sqlx::Type<Postgres> + for<'q> sqlx::Encode<'q, Postgres>> Filter<Status> {
    pub fn all_of(account: AccountId) -> Self {
        Self { account, currency: None, status: None, from: None, until: None }
    }

    /// Rows that share an id are on the page of the first.
    pub async fn page<Row: Listed<Status = Status>>(&self, db: &PgPool, slice: impl Into<Slice>) -> Result<Paged<Row>> {
        let (slice, mut query) = (slice.into(), self.matching::<Row>(Row::COLUMNS));
        if let Some(after) = slice.after_id() {
            let mut known = QueryBuilder::new(format!("SELECT created_at FROM {} WHERE id = ", Row::TABLE));
            known.push_bind(&after).push(" AND account_id = ").push_bind(&self.account);
            let at: Time = known.build_query_scalar().fetch_optional(db).await?.ok_or_else(Slice::unknown_row)?;
            query.push(" AND (created_at, id) < (").push_bind(at).push(", ").push_bind(after).push(")");
        }
        // With the row before the page, and two after it.
        let before = slice.offset.min(1);
        query.push(" ORDER BY ").push(Row::NEWEST_FIRST);
        query.push(" LIMIT ").push_bind(before + slice.limit + 2).push(" OFFSET ").push_bind(slice.offset - before);
        let mut rows: Vec<Row> = query.build_query_as().fetch_all(db).await?;
        let [start, end] = [before, before + slice.limit].map(|edge| {
            let edge = usize::try_from(edge).unwrap_or(0).min(rows.len());
            edge + usize::from(edge > 0 && rows.get(edge).is_some_and(|next| next.id() == rows[edge - 1].id()))
        });
        let has_more = end < rows.len();
        Ok(Paged { rows: rows.drain(start..end).collect(), total: self.count::<Row>(db).await?, has_more })
    }

    /// Without dates this reads kept totals, so its cost does not grow with the list.
    pub async fn count<Row: Listed<Status = Status>>(&self, db: &PgPool) -> Result<i64> {
        let mut query = if self.from.is_some() || self.until.is_some() {
            self.matching::<Row>("count(*)")
        } else {
            // The name is in the text: statements are cached by it, and each list's status has its own type.
            let mut query = QueryBuilder::new(format!(
                "SELECT coalesce(sum(total), 0)::bigint FROM list_totals WHERE list = '{}'",
                Row::TABLE
            ));
            self.push_account(&mut query);
            if let Some(status) = self.status {
                query.push(" AND status = ").push_bind(status).push("::text");
            }
            query
        };
        Ok(query.build_query_scalar().fetch_one(db).await?)
    }

    /// Visits every matching row, newest first, from one snapshot.
    pub async fn each<Row: Listed<Status = Status>, E: From<sqlx::Error>>(
        &self,
        db: &PgPool,
        visit: impl FnMut(Row) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut declare = self.matching_in::<Row>(cursor::DECLARE, Row::COLUMNS);
        declare.push(" ORDER BY ").push(Row::NEWEST_FIRST);
        cursor::each(db, declare, visit).await
    }

    /// The query for every matching row, newest first.
    pub fn rows<Row: Listed<Status = Status>>(&self) -> QueryBuilder<Postgres> {
        let mut query = self.matching::<Row>(Row::COLUMNS);
        query.push(" ORDER BY ").push(Row::NEWEST_FIRST);
        query
    }

    fn matching<Row: Listed<Status = Status>>(&self, columns: &'static str) -> QueryBuilder<Postgres> {
        self.matching_in::<Row>("", columns)
    }

    fn matching_in<Row: Listed<Status = Status>>(
        &self,
        opening: &str,
        columns: &'static str,
    ) -> QueryBuilder<Postgres> {
        let mut query = QueryBuilder::new(format!("{opening}SELECT {columns} FROM {} WHERE true", Row::TABLE));
        self.push_account(&mut query);
        if let Some(status) = self.status {
            query.push(" AND status = ").push_bind(status).push(" AND ").push(Row::hint(status));
        }
        for (condition, bound) in [(" AND created_at >= ", self.from), (" AND created_at < ", self.until)] {
            if let Some(bound) = bound {
                query.push(condition).push_bind(bound);
            }
        }
        query
    }

    fn push_account(&self, query: &mut QueryBuilder<Postgres>) {
        query.push(" AND account_id = ").push_bind(self.account.clone());
        if let Some(currency) = self.currency {
            query.push(" AND currency = ").push_bind(currency);
        }
    }
}
