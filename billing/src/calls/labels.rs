//! What the platform has put on a call to know it by. One call at a time has a reference.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sqlx::types::Json;
use sqlx::{PgConnection, PgExecutor};

use super::read::load;
use super::{Call, Windows};
use crate::{CallId, Error, Result, Tx};

pub type Metadata = BTreeMap<String, String>;

#[derive(Clone, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
pub struct Labels {
    pub reference: Option<String>,
    /// A digest of the request that made the call, without its card and its metadata.
    pub request_digest: Option<String>,
    pub metadata: Option<Metadata>,
}

impl Labels {
    pub async fn of(db: impl PgExecutor<'_>, call: Option<CallId>) -> Result<Self> {
        let Some(call) = call else { return Ok(Self::default()) };
        let row = sqlx::query!(
            r#"SELECT reference, request_digest, metadata AS "metadata: Json<Metadata>" FROM calls WHERE id = $1"#,
            call as _
        );
        let row = row.fetch_one(db).await?;
        Ok(Self {
            reference: row.reference,
            request_digest: row.request_digest,
            metadata: row.metadata.map(|metadata| metadata.0),
        })
    }

    /// The call that a request with these labels and this card repeats. Other terms are a conflict,
    /// unless the call with the reference never started.
    pub async fn repeated(&self, db: &mut PgConnection, card: Option<&str>) -> Result<Option<Call>> {
        let Some(holder) = self.holder(db).await? else { return Ok(None) };
        let has_same_card =
            holder.cards().nth(usize::from(!holder.card_swaps.is_empty())).map(|first| first.payment_method.as_str())
                == card;
        match holder.labels.request_digest == self.request_digest {
            // Without a card it asks for the default, and a new default deserves a new try.
            true if has_same_card || (card.is_none() && !holder.never_started()) => Ok(Some(holder)),
            _ if holder.never_started() => Ok(None),
            _ => Err(Error::Conflict(format!("reference: call {} has it, with other terms", holder.id))),
        }
    }

    pub(super) async fn holder(&self, db: &mut PgConnection) -> Result<Option<Call>> {
        let Some(reference) = &self.reference else { return Ok(None) };
        let ids =
            sqlx::query_scalar!("SELECT id FROM calls WHERE reference = $1", reference).fetch_all(&mut *db).await?;
        Ok(load(db, &ids).await?.pop().map(|loaded| loaded.call))
    }

    /// Nobody else gives the reference to a call until the transaction ends.
    pub async fn lock(&self, tx: &mut Tx) -> Result<()> {
        if let Some(reference) = &self.reference {
            sqlx::query!("SELECT FROM pg_advisory_xact_lock(hashtextextended('reference ' || $1, 0))", reference)
                .execute(&mut **tx)
                .await?;
        }
        Ok(())
    }

    /// Puts them on a new call. The reference is taken from whichever call has it.
    pub(super) async fn put_on(&self, tx: &mut Tx, call: CallId) -> Result<()> {
        if *self == Self::default() {
            return Ok(());
        }
        sqlx::query!("UPDATE calls SET reference = NULL WHERE reference = $1", self.reference)
            .execute(&mut **tx)
            .await?;
        let put = sqlx::query!(
            "UPDATE calls SET reference = $2, request_digest = $3, metadata = $4 WHERE id = $1",
            call as _,
            self.reference,
            self.request_digest,
            self.metadata.as_ref().map(Json) as _,
        );
        Ok(put.execute(&mut **tx).await.map(drop)?)
    }
}

impl<W: Windows> Call<W> {
    fn never_started(&self) -> bool {
        self.ended_at.is_some() && self.started_at.is_none()
    }
}
