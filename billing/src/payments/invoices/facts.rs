//! What papers say beyond their payments, read for many at once.

use std::collections::HashMap;

use sqlx::PgConnection;
use sqlx::types::Json;

use crate::accounts::{self, Profile};
use crate::calls::{Labels, Metadata};
use crate::payments::Payment;
use crate::{AccountId, CallId, Money, Result, Time, clock};

pub struct Facts {
    pub now: Time,
    profiles: HashMap<AccountId, Profile>,
    calls: HashMap<CallId, (Money, Labels)>,
}

impl Facts {
    pub async fn read(db: &mut PgConnection, payments: &[Payment]) -> Result<Self> {
        let parties: Vec<&AccountId> =
            payments.iter().flat_map(|payment| [&payment.payer_id, &payment.seller_id]).flatten().collect();
        let calls: Vec<CallId> = payments.iter().filter_map(|payment| payment.call_id).collect();
        let calls = sqlx::query!(
            r#"SELECT id, rate, currency, reference, request_digest, metadata AS "metadata: Json<Metadata>"
               FROM calls WHERE id = ANY((SELECT $1::text[])::text[])"#,
            calls as _,
        );
        let calls = calls.fetch_all(&mut *db).await?.into_iter().map(|row| {
            let metadata = row.metadata.map(|metadata| metadata.0);
            let labels = Labels { reference: row.reference, request_digest: row.request_digest, metadata };
            (row.id, (Money::new(row.rate, row.currency), labels))
        });
        Ok(Self {
            calls: calls.collect(),
            profiles: accounts::find_all(&mut *db, &parties).await?,
            now: clock::now(db).await?,
        })
    }

    pub fn profile(&self, account: &AccountId) -> Profile {
        self.profiles.get(account).cloned().unwrap_or_default()
    }

    /// The rate of the payment's call, if it has one.
    pub fn rate(&self, payment: &Payment) -> Option<Money> {
        self.calls.get(&payment.call_id?).map(|(rate, _)| *rate)
    }

    pub fn labels(&self, payment: &Payment) -> Labels {
        payment.call_id.and_then(|call| self.calls.get(&call)).map(|(_, labels)| labels.clone()).unwrap_or_default()
    }
}
