//! An account's history and payouts. A page and an export share one query, so they always hold the same rows.

use foundation::Choices;
use serde::{Deserialize, Serialize};
use sqlx::postgres::PgRow;
use sqlx::{FromRow, PgPool, Postgres, QueryBuilder};

use super::{ListQuery, Order, Scope, Table, cursor};
use crate::{AccountId, Currency, Paged, Result, Slice, Time};

/// A row of a table that has `account_id`, `currency`, `status` and `created_at`, and whose rows are counted.
pub trait Listed: for<'r> FromRow<'r, PgRow> + Send + Unpin {
    type Status: Choices + sqlx::Type<Postgres> + for<'q> sqlx::Encode<'q, Postgres>;

    const TABLE: &'static str;
    const COLUMNS: &'static str;
    const NEWEST_FIRST: &'static str;

    /// Two neighbouring rows may have the same id.
    fn id(&self) -> String;

    #[deprecated(note = "a list is planned for its status, and needs no hint")]
    fn hint(_: Self::Status) -> &'static str {
        "true"
    }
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

impl<Status: Choices> Filter<Status> {
    pub fn all_of(account: AccountId) -> Self {
        Self { account, currency: None, status: None, from: None, until: None }
    }

    /// Rows that share an id are on the page of the first.
    pub async fn page<Row: Listed<Status = Status>>(&self, db: &PgPool, slice: impl Into<Slice>) -> Result<Paged<Row>> {
        let (slice, scope) = (slice.into(), self.scope());
        let list = self.list::<Row>(&scope);
        let mut query = list.select("", Row::COLUMNS, Row::NEWEST_FIRST, &list.cursor(db, slice).await?);
        // With the row before the page, and two after it.
        let before = slice.offset.min(1);
        query.push(" LIMIT ").push_bind(before + slice.limit + 2).push(" OFFSET ").push_bind(slice.offset - before);
        let mut rows: Vec<Row> = query.build_query_as().persistent(false).fetch_all(db).await?;

        let [start, end] = [before, before + slice.limit].map(|edge| {
            let edge = usize::try_from(edge).unwrap_or(0).min(rows.len());
            edge + usize::from(edge > 0 && rows.get(edge).is_some_and(|next| next.id() == rows[edge - 1].id()))
        });
        let has_more = end < rows.len();
        Ok(Paged { rows: rows.drain(start..end).collect(), total: list.length(db).await?, has_more })
    }

    /// Without dates, its cost does not grow with the list.
    pub async fn count<Row: Listed<Status = Status>>(&self, db: &PgPool) -> Result<i64> {
        self.list::<Row>(&self.scope()).length(db).await
    }

    /// Visits every matching row, newest first, from one snapshot.
    pub async fn each<Row: Listed<Status = Status>, E: From<sqlx::Error>>(
        &self,
        db: &PgPool,
        visit: impl FnMut(Row) -> Result<(), E>,
    ) -> Result<(), E> {
        cursor::each(db, self.select::<Row>(cursor::DECLARE), visit).await
    }

    pub(crate) fn select<Row: Listed<Status = Status>>(&self, opening: &str) -> QueryBuilder<Postgres> {
        self.list::<Row>(&self.scope()).select(opening, Row::COLUMNS, Row::NEWEST_FIRST, &None)
    }

    fn scope(&self) -> Scope {
        Scope { party: Some(self.account.clone()), currency: self.currency, from: self.from, until: self.until }
    }

    fn list<'a, Row: Listed>(&self, scope: &'a Scope) -> ListQuery<'a> {
        Table::new(Row::TABLE, None, "account_id", Order::CreatedAt).within(scope, self.status)
    }
}
