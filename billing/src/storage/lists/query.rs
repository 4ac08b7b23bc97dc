//! The query of every list, newest first.
//!
//! A statement names only the conditions that were given, and is planned for their values. So the first page comes from
//! an index. The length comes from the [counts](super::counts), unless dates or two accounts are given.

use foundation::Choices;
use sqlx::{PgPool, Postgres, QueryBuilder};

use super::counts::{self, CountedFor};
use crate::{AccountId, Currency, Page, Paged, Result, Slice, Time};

type Query = QueryBuilder<Postgres>;

/// What bounds a list that the service may read for everyone at once.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub party: Option<AccountId>,
    pub currency: Option<Currency>,
    pub from: Option<Time>,
    /// Not included.
    pub until: Option<Time>,
}

#[derive(Clone, Copy)]
pub(crate) struct Table {
    /// The table or the view.
    pub name: &'static str,
    /// Its name in the counts.
    pub list: &'static str,
    pub payer: Option<&'static str>,
    pub earner: &'static str,
    /// The order of one account's rows, which its index has. Everyone's are in the order of their ids.
    pub account_order: Order,
    pub dated_by: &'static str,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Order {
    Id,
    CreatedAt,
}

/// The rows of a table that meet all of these conditions.
pub(crate) struct ListQuery<'a> {
    pub table: Table,
    pub scope: &'a Scope,
    pub payer: Option<&'a AccountId>,
    pub earner: Option<&'a AccountId>,
    pub status: Option<&'static str>,
    /// A column, and one of its enum's words.
    pub choice: Option<(&'static str, &'static str)>,
    pub reference: Option<&'a str>,
}

/// An index by account: its first column, and the account. `None` reads everyone's rows.
type Side<'a> = Option<(&'static str, &'a AccountId)>;

/// The row that a page follows, with its time if the list is in that order.
pub(super) type Cursor = Option<(Option<Time>, String)>;

pub(crate) trait RowId: Send + Unpin + sqlx::Type<Postgres> + for<'r> sqlx::Decode<'r, Postgres> {}

impl<Id: Send + Unpin + sqlx::Type<Postgres> + for<'r> sqlx::Decode<'r, Postgres>> RowId for Id {}

impl Table {
    pub const fn new(name: &'static str, payer: Option<&'static str>, earner: &'static str, order: Order) -> Self {
        Self { name, list: name, payer, earner, account_order: order, dated_by: "created_at" }
    }

    pub fn all(self, scope: &Scope) -> ListQuery<'_> {
        ListQuery { table: self, scope, payer: None, earner: None, status: None, choice: None, reference: None }
    }

    pub fn within(self, scope: &Scope, status: Option<impl Choices>) -> ListQuery<'_> {
        ListQuery { status: status.map(Choices::word), ..self.all(scope) }
    }
}

impl ListQuery<'_> {
    pub async fn page<Id: RowId>(&self, db: &PgPool, slice: Slice) -> Result<Paged<Id>> {
        let (ids, total) = futures::try_join!(self.ids(db, slice), self.length(db))?;
        Ok(slice.cut(ids, total))
    }

    /// A page without the list's length.
    pub async fn rows<Id: RowId>(&self, db: &PgPool, page: Page) -> Result<Vec<Id>> {
        Ok(Slice::from(page).cut(self.ids(db, page.into()).await?, 0).rows)
    }

    /// One more than the slice, if there is one.
    async fn ids<Id: RowId>(&self, db: &PgPool, slice: Slice) -> Result<Vec<Id>> {
        let (after, order) = (self.cursor(db, slice).await?, self.order().column());
        let mut query = Query::new("SELECT id FROM (");
        for (index, side) in self.sides().into_iter().enumerate() {
            query.push(if index > 0 { " UNION (" } else { "(" });
            self.push_select(&mut query, &format!("id, {order} AS place"), side, &after);
            query.push(format!("{order} DESC, id DESC LIMIT ")).push_bind(slice.offset + slice.fetch()).push(")");
        }
        query.push(") AS newest ORDER BY place DESC, id DESC LIMIT ").push_bind(slice.fetch());
        query.push(" OFFSET ").push_bind(slice.offset);
        Ok(query.build_query_scalar().persistent(false).fetch_all(db).await?)
    }

    /// Whole rows of a list that has one side, after `opening`. The caller may add a limit.
    pub(super) fn select(&self, opening: &str, columns: &str, newest_first: &str, after: &Cursor) -> Query {
        let mut query = Query::new(opening);
        self.push_select(&mut query, columns, self.sides().pop().flatten(), after);
        query.push(newest_first);
        query
    }

    /// Fails if the list's party has no such row.
    pub(super) async fn cursor(&self, db: &PgPool, slice: Slice) -> Result<Cursor> {
        let Some(id) = slice.after_id() else { return Ok(None) };
        let time = if self.order() == Order::CreatedAt { "created_at" } else { "NULL::timestamptz" };
        let mut known = Query::new(format!("SELECT {time} FROM {} WHERE id = ", self.table.name));
        self.push_party(known.push_bind(&id));
        let time = known.build_query_scalar().fetch_optional(db).await?.ok_or_else(Slice::unknown_row)?;
        Ok(Some((time, id)))
    }

    pub async fn length(&self, db: &PgPool) -> Result<i64> {
        let Scope { currency, from, until, .. } = *self.scope;
        let is_counted = from.or(until).is_none() && self.reference.is_none() && self.choice.is_none();
        if let Some(whose) = self.counted_for().filter(|_| is_counted) {
            return counts::length(db, self.table.list, whose, currency, self.status).await;
        }
        let mut query = Query::new(format!("SELECT count(*) FROM {} WHERE true", self.table.name));
        self.push_conditions(&mut query, None);
        Ok(query.build_query_scalar().persistent(false).fetch_one(db).await?)
    }

    /// `None` if the conditions name two accounts.
    fn counted_for(&self) -> Option<CountedFor<'_>> {
        match (self.scope.party.as_ref(), self.payer, self.earner) {
            (None, None, None) => Some(CountedFor::Everyone),
            (Some(party), None, None) => Some(CountedFor::Party(party)),
            (party, Some(payer), None) if party.is_none_or(|party| party == payer) => Some(CountedFor::Payer(payer)),
            (party, None, Some(earner)) if party.is_none_or(|party| party == earner) => {
                Some(CountedFor::Earner(earner))
            }
            _ => None,
        }
    }

    fn order(&self) -> Order {
        if self.sides() == [None] { Order::Id } else { self.table.account_order }
    }

    /// The indexes that hold all of the list's rows between them.
    fn sides(&self) -> Vec<Side<'_>> {
        let (payer, earner) = (self.table.payer, Some(self.table.earner));
        match (payer.zip(self.payer).or(earner.zip(self.earner)), &self.scope.party) {
            (None, Some(party)) => [payer, earner].into_iter().flatten().map(|column| Some((column, party))).collect(),
            (side, _) => vec![side],
        }
    }

    /// The rows of one side, up to the columns of its `ORDER BY`.
    fn push_select(&self, query: &mut Query, columns: &str, side: Side<'_>, after: &Cursor) {
        query.push(format!("SELECT {columns} FROM {} WHERE true", self.table.name));
        self.push_conditions(query, side.map(|(column, _)| column));
        match after.clone() {
            Some((Some(time), id)) => {
                query.push(" AND (created_at, id) < (").push_bind(time).push(", ").push_bind(id).push(")")
            }
            Some((None, id)) => query.push(" AND id < ").push_bind(id),
            None => query,
        };
        match side.map(|(column, account)| (column, account.clone())) {
            // With a plain equality, the planner may walk everyone's newest ids in the hope of finding this account's.
            Some((column, account)) if self.order() == Order::Id => {
                query.push(format!(" AND {column} >= ")).push_bind(account.clone());
                query.push(format!(" AND {column} <= ")).push_bind(account).push(format!(" ORDER BY {column} DESC, "))
            }
            Some((column, account)) => query.push(format!(" AND {column} = ")).push_bind(account).push(" ORDER BY "),
            None => query.push(" ORDER BY "),
        };
    }

    /// Leaves out the condition on the column `except`.
    fn push_conditions(&self, query: &mut Query, except: Option<&str>) {
        if except.is_none() || self.payer.or(self.earner).is_some() {
            self.push_party(query);
        }
        let accounts = [self.table.payer.zip(self.payer), Some(self.table.earner).zip(self.earner)];
        let accounts = accounts.map(|given| given.map(|(column, account)| (column, account.as_str())));
        let others = [
            Some("currency").zip(self.scope.currency.as_ref().map(|currency| currency.code())),
            Some("reference").zip(self.reference),
        ];
        for (column, text) in accounts.into_iter().chain(others).flatten().filter(|(column, _)| Some(*column) != except)
        {
            query.push(format!(" AND {column} = ")).push_bind(text.to_owned());
        }
        // These words are from our own enums, and never from a caller.
        for (column, word) in [Some("status").zip(self.status), self.choice].into_iter().flatten() {
            query.push(format!(" AND {column} = '{}'", word.to_lowercase()));
        }
        for (comparison, bound) in [(">=", self.scope.from), ("<", self.scope.until)] {
            if let Some(bound) = bound {
                query.push(format!(" AND {} {comparison} ", self.table.dated_by)).push_bind(bound);
            }
        }
    }

    fn push_party(&self, query: &mut Query) {
        if let Some(party) = &self.scope.party {
            let columns: Vec<&str> = self.table.payer.into_iter().chain([self.table.earner]).collect();
            query.push(" AND ").push_bind(party.clone()).push(format!(" IN ({})", columns.join(", ")));
        }
    }
}

impl Order {
    fn column(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::CreatedAt => "created_at",
        }
    }
}
