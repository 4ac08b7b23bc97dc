use sqlx::PgPool;

use super::{Call, CallStatus, find_all};
use crate::lists::{ListQuery, Order, Table};
use crate::{AccountId, Page, Paged, Result, Scope, Slice, Time};

const CALLS: Table = Table::new("calls", Some("guest_id"), "host_id", Order::Id);

#[derive(Clone, Debug, Default)]
pub struct CallFilter {
    /// The host or the guest.
    pub party: Option<AccountId>,
    pub host: Option<AccountId>,
    pub guest: Option<AccountId>,
    pub status: Option<CallStatus>,
    pub reference: Option<String>,
    pub from: Option<Time>,
    /// Not included.
    pub until: Option<Time>,
}

/// Calls, newest first: those of `party`, or everyone's.
pub async fn list(
    db: &PgPool,
    party: Option<&AccountId>,
    status: Option<CallStatus>,
    slice: impl Into<Slice>,
) -> Result<Paged<Call>> {
    CallFilter { party: party.cloned(), status, ..CallFilter::default() }.page(db, slice.into()).await
}

/// The newest few of one person's, at the same cost however many they have.
pub async fn latest_of(db: &PgPool, party: &AccountId, count: i64) -> Result<Vec<Call>> {
    CallFilter { party: Some(party.clone()), ..CallFilter::default() }.rows(db, Page { limit: count, offset: 0 }).await
}

impl CallFilter {
    /// Newest first.
    pub async fn page(&self, db: &PgPool, slice: Slice) -> Result<Paged<Call>> {
        let found = self.query(&self.scope()).page(db, slice).await?;
        Ok(Paged { rows: find_all(db, &found.rows).await?, total: found.total, has_more: found.has_more })
    }

    /// A page without the list's length, which between dates has to be counted.
    pub async fn rows(&self, db: &PgPool, page: Page) -> Result<Vec<Call>> {
        find_all(db, &self.query(&self.scope()).rows(db, page).await?).await
    }

    fn scope(&self) -> Scope {
        Scope { party: self.party.clone(), currency: None, from: self.from, until: self.until }
    }

    fn query<'a>(&'a self, scope: &'a Scope) -> ListQuery<'a> {
        let (payer, earner, reference) = (self.guest.as_ref(), self.host.as_ref(), self.reference.as_deref());
        ListQuery { payer, earner, reference, ..CALLS.within(scope, self.status) }
    }
}
