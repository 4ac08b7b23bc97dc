//! Creating a Stripe object at most once, whatever became of earlier tries.

use std::time::Duration;

use stripe_types::List;

use crate::{Metadata, Result, StripeError};

/// Stripe may forget a key after 24 hours.
const KEY_MEMORY: Duration = Duration::from_hours(23);
/// The metadata field by which an object is found again. Lists cannot filter on the key itself.
const KEY_FIELD: &str = "holdfast_key";
/// Allows for Stripe's clock differing from ours.
const CLOCK_MARGIN_SECONDS: i64 = 600;
/// A search that runs past this many pages has an unknown outcome.
const MAX_PAGES: usize = 200;
pub(crate) const PAGE_SIZE: i64 = 100;

/// One intended effect. Every repeat carries the same key.
#[derive(Clone, Debug)]
pub struct Attempt {
    pub key: String,
    /// Unix time before which the key was never sent.
    pub since: i64,
    /// Unix time.
    pub now: i64,
}

impl Attempt {
    pub(crate) fn mark(&self, mut metadata: Metadata) -> Metadata {
        metadata.insert(KEY_FIELD.into(), self.key.clone());
        metadata
    }

    pub(crate) fn made(&self, metadata: Option<&Metadata>) -> bool {
        made_by(metadata) == Some(&self.key)
    }

    pub(crate) fn created(&self) -> stripe_types::RangeQueryTs {
        created_since(self.since)
    }

    /// Sends `create`, and uses `find` whenever the key alone cannot tell what happened.
    pub(crate) async fn once<T, Found>(
        &self,
        create: impl Future<Output = Result<T>>,
        find: impl Fn() -> Found,
    ) -> Result<T>
    where
        Found: Future<Output = Result<Option<T>>>,
    {
        let maybe_forgotten = (self.now - self.since).unsigned_abs() >= KEY_MEMORY.as_secs();
        if maybe_forgotten && let Some(found) = find().await.map_err(StripeError::undecided)? {
            return Ok(found);
        }
        match create.await {
            Err(unknown @ StripeError::Unknown { .. }) => find().await.map_err(StripeError::undecided)?.ok_or(unknown),
            known => known,
        }
    }
}

pub(crate) fn created_since(time: i64) -> stripe_types::RangeQueryTs {
    stripe_types::RangeQueryTs::gte((time - CLOCK_MARGIN_SECONDS).max(0))
}

/// The idempotency key under which Holdfast made an object.
pub fn made_by(metadata: Option<&Metadata>) -> Option<&str> {
    metadata?.get(KEY_FIELD).map(String::as_str)
}

/// Reads a whole list. `page` is given the id to start after.
pub(crate) async fn read_all<T, Page>(
    page: impl Fn(Option<String>) -> Page,
    id: impl Fn(&T) -> String,
) -> Result<Vec<T>>
where
    Page: Future<Output = Result<List<T>>>,
{
    let mut all = Vec::new();
    for _ in 0..MAX_PAGES {
        let list = page(all.last().map(&id)).await?;
        all.extend(list.data);
        if !list.has_more {
            return Ok(all);
        }
    }
    Err(StripeError::unknown(format!("a list is longer than {MAX_PAGES} pages")))
}

/// Reads every page of an async-stripe list request, for which there is no common trait.
macro_rules! list_all {
    ($request:expr, $sender:expr) => {
        $crate::once::read_all(
            |after| {
                let (request, sender) = ($request.limit($crate::once::PAGE_SIZE), $sender);
                let request = match after {
                    Some(after) => request.starting_after(after),
                    None => request,
                };
                async move { request.send(&sender).await }
            },
            |object| stripe_types::Object::id(object).to_string(),
        )
    };
}
pub(crate) use list_all;
