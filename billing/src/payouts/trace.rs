//! What a payout leaves on its Transfer, from which it can be booked again.

use serde::{Deserialize, Serialize};
use sqlx::PgExecutor;

use super::{Payout, PayoutKind};
use crate::requests::{self, KeyedRequest};
use crate::{AccountId, Result, Time};

/// Fields may only be added.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct PayoutTrace {
    pub account: AccountId,
    pub kind: PayoutKind,
    pub created_at: Time,
    pub request: Option<KeyedRequest>,
}

/// On the reversal of that Transfer.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct FailureTrace {
    pub code: Option<String>,
}

impl Payout {
    pub async fn trace(&self, db: impl PgExecutor<'_>) -> Result<PayoutTrace> {
        let request = requests::behind(db, self.id).await?;
        Ok(PayoutTrace { account: self.account_id.clone(), kind: self.kind, created_at: self.created_at, request })
    }
}
