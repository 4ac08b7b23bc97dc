//! What a purchase or a sale leaves at Stripe, from which it can be booked again.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Payment, PaymentKind, PaymentStatus, Share, shares};
use crate::history::{self, Entry, HistoryStatus};
use crate::ledger::{Book, Side};
use crate::purchases::{PayFor, offers};
use crate::{AccountId, Money, OfferId, PaymentId, Result, Tax, Time, Tx, accounts, sales};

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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    auto_release_days: Option<i32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    tax: Option<Tax>,
}

impl Payment {
    pub async fn trace(&self, tx: &mut Tx) -> Result<PaymentTrace> {
        let (payment, stored) = (self.clone(), shares::load(tx, self.id).await?);
        let auto_release_days = match self.offer() {
            Some(offer) => offers::find(&mut **tx, offer).await?.auto_release_days,
            None => None,
        };
        Ok(PaymentTrace {
            auto_release_days,
            tax: payment.tax,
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

impl PaymentTrace {
    pub fn offer(&self) -> Option<OfferId> {
        self.pay_for_id.as_ref().filter(|_| self.pay_for == Some(PayFor::Offer))?.parse().ok()
    }

    pub fn earners(&self) -> impl Iterator<Item = &AccountId> {
        self.shares.iter().filter_map(|(_, account, _)| account.as_ref())
    }

    /// Makes the payment again as it was at checkout, or as cancelled, unless it exists.
    pub async fn restore(
        &self,
        tx: &mut Tx,
        id: PaymentId,
        price: Money,
        intent: &str,
        is_canceled: bool,
    ) -> Result<()> {
        crate::deployment::loss::date_bookings(tx, Some(self.created_at)).await?;
        accounts::mention(&mut **tx, self.earners().chain(&self.payer).chain(&self.seller)).await?;
        if let Some(customer) = &self.external_customer_id {
            sales::mention_customer(tx, customer).await?;
        }
        if let (Some(offer), Some(buyer), Some(seller)) = (self.offer(), &self.payer, &self.seller) {
            offers::insert(tx, offer, [buyer, seller], &self.title, price).await?;
            offers::advance(tx, offer, offers::OfferStatus::Accepted).await?;
            offers::add_terms(tx, offer, self.auto_release_days, self.tax.as_ref()).await?;
        }
        let restored = sqlx::query!(
            "INSERT INTO payments (id, kind, status, currency, amount, title, payer_id, seller_id, stripe_intent_id, pay_for,
                                   pay_for_id, proof_code, external_customer_id, external_id, custom_data, send_receipt,
                                   created_at, expires_at, tax, payer_name, payer_email)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19,
                     (SELECT name FROM customers WHERE external_id = $13),
                     coalesce((SELECT nullif(email, '') FROM customers WHERE external_id = $13), (SELECT email FROM accounts WHERE id = $7)))
             ON CONFLICT (id) DO NOTHING",
            id as _,
            self.kind as _,
            (if is_canceled { PaymentStatus::Canceled } else { PaymentStatus::Created }) as _,
            price.currency.code(),
            price.minor,
            self.title,
            self.payer as _,
            self.seller as _,
            intent,
            self.pay_for as _,
            self.pay_for_id,
            self.proof_code,
            self.external_customer_id,
            self.external_id,
            self.custom_data,
            self.send_receipt,
            self.created_at,
            self.expires_at,
            self.tax as _,
        );
        if restored.execute(&mut **tx).await?.rows_affected() == 0 {
            return Ok(());
        }
        let split = self.shares.iter().cloned().map(|(book, account, minor)| Share::new(Side { book, account }, minor));
        shares::freeze(tx, id, &split.collect::<Vec<_>>(), false).await?;
        let payment = super::find(&mut **tx, id).await?;
        shares::lock(tx, &payment).await?;
        let status = if is_canceled { HistoryStatus::Failed } else { HistoryStatus::Pending };
        history::write(tx, Entry::of(&payment).paid(status)).await
    }
}
