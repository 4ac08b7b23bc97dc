//! What a purchase or a sale leaves at Stripe, from which it can be booked again.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Payment, PaymentKind, shares};
use crate::ledger::Book;
use crate::purchases::PayFor;
use crate::{AccountId, Result, Time, Tx};

/// Fields may only be added. It holds no person's name or address.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct PaymentTrace {
    kind: PaymentKind,
    title: String,
    payer: Option<AccountId>,
    seller: Option<AccountId>,
    pay_for: Option<PayFor>,
    pay_for_id: Option<String>,
    proof_code: Option<String>,
    external_customer_id: Option<String>,
    external_id: Option<String>,
    custom_data: Option<Value>,
    send_receipt: bool,
    created_at: Time,
    expires_at: Option<Time>,
    shares: Vec<(Book, Option<AccountId>, i64)>,
}

impl Payment {
    pub async fn trace(&self, tx: &mut Tx) -> Result<PaymentTrace> {
        let (payment, stored) = (self.clone(), shares::load(tx, self.id).await?);
        Ok(PaymentTrace {
            kind: payment.kind,
            title: payment.title,
            payer: payment.payer_id,
            seller: payment.seller_id,
            pay_for: payment.pay_for,
            pay_for_id: payment.pay_for_id,
            proof_code: payment.proof_code,
            external_customer_id: payment.external_customer_id,
            external_id: payment.external_id,
            custom_data: payment.custom_data,
            send_receipt: payment.send_receipt,
            created_at: payment.created_at,
            expires_at: payment.expires_at,
            shares: stored.shares.into_iter().map(|share| (share.side.book, share.side.account, share.minor)).collect(),
        })
    }
}
