//! Lists of calls, offers, payouts and payments across accounts, newest first.
//!
//! A statement names only the conditions that were given, and is planned for their values. So the first page
//! comes from an index, and so does the length, but for dates or two accounts at once.

use sqlx::{PgPool, Postgres, QueryBuilder};

use crate::tallies::{self, Whose};
use crate::{AccountId, Page, Paged, Result, Scope, Slice};

pub(crate) struct Table {
    pub name: &'static str,
    pub payer: Option<&'static str>,
    pub earner: &'static str,
    /// What follows the account in the indexes by account.
    pub newest_by: &'static str,
}

/// The rows of a table that meet all of these.
pub(crate) struct Roster<'a> {
    pub table: &'static Table,
    pub scope: &'a Scope,
    pub payer: Option<&'a AccountId>,
    pub earner: Option<&'a AccountId>,
    pub status: Option<&'static str>,
    /// A column, and one of its enum's words.
    pub choice: Option<(&'static str, &'static str)>,
    pub reference: Option<&'a str>,
}

type Query = QueryBuilder<Postgres>;

pub(crate) trait RowId: Send + Unpin + sqlx::Type<Postgres> + for<'r> sqlx::Decode<'r, Postgres> {}

impl<Id: Send + Unpin + sqlx::Type<Postgres> + for<'r> sqlx::Decode<'r, Postgres>> RowId for Id {}

impl Table {
    pub fn within<'a>(&'static self, scope: &'a Scope, status: Option<impl foundation::Choices>) -> Roster<'a> {
        let status = status.map(foundation::Choices::word);
        Roster { table: self, scope, payer: None, earner: None, status, choice: None, reference: None }
    }
}

impl Roster<'_> {
    pub async fn page<Id: RowId>(&self, db: &PgPool, slice: Slice) -> Result<Paged<Id>> {
        if let Some(after) = slice.after_id() {
            let mut known = Query::new(format!("SELECT FROM {} WHERE id = ", self.table.name));
            self.push_party(known.push_bind(after));
            slice.check(known.build().fetch_optional(db).await?.is_some())?;
        }
        let (ids, total) = futures::try_join!(self.ids(db, slice), self.length(db))?;
        Ok(slice.cut(ids, total))
    }

    pub async fn rows<Id: RowId>(&self, db: &PgPool, page: Page) -> Result<Vec<Id>> {
        Ok(Slice::from(page).cut(self.ids(db, page.into()).await?, 0).rows)
    }

    /// One more than the slice, if there is one.
    async fn ids<Id: RowId>(&self, db: &PgPool, slice: Slice) -> Result<Vec<Id>> {
        let (Table { name, newest_by, .. }, sides) = (self.table, self.sides());
        let order = if sides == [None] { "id" } else { newest_by };
        let mut query = Query::new("SELECT id FROM (");
        for (index, side) in sides.into_iter().enumerate() {
            query
                .push(if index > 0 { " UNION " } else { "" })
                .push(format!("(SELECT id, {order} AS place FROM {name} WHERE true"));
            self.push_conditions(&mut query, side.map(|(column, _)| column));
            if let Some(after) = slice.after_id() {
                query.push(" AND id < ").push_bind(after);
            }
            // As a range, or the planner might walk everyone's newest rows in the hope of finding this account's.
            let by_account = side.map_or(String::new(), |(column, account)| {
                query.push(format!(" AND {column} >= ")).push_bind(account.clone());
                query.push(format!(" AND {column} <= ")).push_bind(account.clone());
                format!("{column} DESC, ")
            });
            query
                .push(format!(" ORDER BY {by_account}{order} DESC, id DESC LIMIT "))
                .push_bind(slice.offset + slice.fetch())
                .push(")");
        }
        query
            .push(") AS newest ORDER BY place DESC, id DESC LIMIT ")
            .push_bind(slice.fetch())
            .push(" OFFSET ")
            .push_bind(slice.offset);
        Ok(query.build_query_scalar().persistent(false).fetch_all(db).await?)
    }

    async fn length(&self, db: &PgPool) -> Result<i64> {
        let Scope { currency, from, until, .. } = *self.scope;
        if let Some(whose) =
            self.whose().filter(|_| from.or(until).is_none() && self.reference.is_none() && self.choice.is_none())
        {
            return tallies::length(db, self.table.name, whose, currency, self.status).await;
        }
        let mut query = Query::new(format!("SELECT count(*) FROM {} WHERE true", self.table.name));
        self.push_conditions(&mut query, None);
        Ok(query.build_query_scalar().persistent(false).fetch_one(db).await?)
    }

    /// Nothing if the conditions name two accounts.
    fn whose(&self) -> Option<Whose<'_>> {
        match (self.scope.party.as_ref(), self.payer, self.earner) {
            (None, None, None) => Some(Whose::Everyones),
            (Some(party), None, None) => Some(Whose::Partys(party)),
            (party, Some(payer), None) if party.is_none_or(|party| party == payer) => Some(Whose::Payers(payer)),
            (party, None, Some(earner)) if party.is_none_or(|party| party == earner) => Some(Whose::Earners(earner)),
            _ => None,
        }
    }

    /// The indexes by account that hold all the rows between them, each as its column and its account.
    fn sides(&self) -> Vec<Option<(&'static str, &AccountId)>> {
        let (payer, earner) = (self.table.payer, Some(self.table.earner));
        match (payer.zip(self.payer).or(earner.zip(self.earner)), &self.scope.party) {
            (None, Some(party)) => [payer, earner].into_iter().flatten().map(|column| Some((column, party))).collect(),
            (side, _) => vec![side],
        }
    }

    /// But for that on the column `except`.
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
        // These words are ours, and no caller's.
        for (column, word) in [Some("status").zip(self.status), self.choice].into_iter().flatten() {
            query.push(format!(" AND {column} = '{}'", word.to_lowercase()));
        }
        for (condition, bound) in [(" AND created_at >= ", self.scope.from), (" AND created_at < ", self.scope.until)] {
            if let Some(bound) = bound {
                query.push(condition).push_bind(bound);
            }
        }
    }

    fn push_party(&self, query: &mut Query) {
        if let Some(party) = &self.scope.party {
            let Table { payer, earner, .. } = self.table;
            query.push(" AND ").push_bind(party.clone()).push(format!(" IN ({}, {earner})", payer.unwrap_or(earner)));
        }
    }
}
