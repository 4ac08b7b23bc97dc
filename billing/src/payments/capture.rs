//! Books a captured window as a payment.

use super::{Payment, Share, shares};
use crate::calls::{Call, Window, WindowStatus};
use crate::history::{self, Entry, HistoryStatus};
use crate::ledger::{Book, Side};
use crate::{Currency, PaymentId, Result, Tx, accounts};

pub async fn book_capture(tx: &mut Tx, call: &Call, window: &Window) -> Result<Payment> {
    let terms = &call.terms;
    accounts::lock_parties(tx, terms.guest.iter().chain([&terms.host])).await?;
    let minutes = window.captured_minor / terms.rate.minor;
    let is_first = call.windows.iter().find(|window| window.status == WindowStatus::Captured) == Some(window);
    let payment = sqlx::query_as!(
        Payment,
        r#"WITH counted AS (
             INSERT INTO balances AS kept (account_id, currency, calls, minutes) VALUES ($8, $2, $12, $13)
             ON CONFLICT (account_id, currency) DO UPDATE SET calls = kept.calls + $12, minutes = kept.minutes + $13)
         INSERT INTO payments (id, kind, status, currency, amount, title, payer_id, payer_name, payer_email, seller_id,
                               call_id, window_number, stripe_intent_id, paid_at, tax)
         VALUES ($1, 'capture', 'succeeded', $2, $3, $4, $5, $6, (SELECT email FROM stripe_customers WHERE id = $7),
                 $8, $9, $10, $11, billing_now(), $14)
         RETURNING id, kind, status, currency, amount, title, payer_id, payer_name, payer_email, seller_id, call_id,
                   window_number, stripe_intent_id, pay_for, pay_for_id, proof_code, external_customer_id, external_id,
                   custom_data, send_receipt, expires_at, created_at, paid_at, tax, settled_amount,
                   settled_currency AS "settled_currency: Currency""#,
        window.payment_id.unwrap_or_else(PaymentId::generate) as _,
        terms.rate.currency.code(),
        window.captured_minor,
        format!("Call, {minutes} min × {}", terms.rate),
        terms.guest as _,
        terms.guest_name,
        window.card.customer,
        terms.host as _,
        call.id as _,
        window.number,
        window.intent,
        i64::from(is_first),
        minutes,
        terms.tax as _,
    )
    .fetch_one(&mut **tx)
    .await?;

    let tax = payment.tax_amount().minor;
    let split = [
        Share::new(Book::Tax, tax),
        Share::new(Side::earnings(&terms.host), window.captured_minor - tax - window.fee_minor),
        Share::new(Book::Fees, window.fee_minor),
    ];
    shares::freeze(tx, payment.id, &split, true).await?;
    shares::posting("payment", &payment, Book::Stripe, &split).post(tx).await?;
    history::write(tx, Entry::of(&payment).paid(HistoryStatus::Succeeded).earned(&split)).await?;
    Ok(payment)
}
