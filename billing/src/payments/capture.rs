//! Books a captured window as a payment.

use super::{Payment, Share, shares};
use crate::calls::{Call, Window, WindowStatus};
use crate::history::{self, Entry, HistoryStatus};
use crate::ledger::{Book, Side};
use crate::{PaymentId, Result, Tx};

pub async fn book_capture(tx: &mut Tx, call: &Call, window: &Window) -> Result<Payment> {
    let terms = &call.terms;
    let minutes = window.captured_minor / terms.rate.minor;
    let id = PaymentId::generate();
    sqlx::query!(
        "INSERT INTO payments (id, kind, status, currency, amount, title, payer_id, payer_name, payer_email, seller_id,
                               call_id, window_number, stripe_intent_id, paid_at)
         VALUES ($1, 'capture', 'succeeded', $2, $3, $4, $5, $6, (SELECT email FROM stripe_customers WHERE id = $7),
                 $8, $9, $10, $11, billing_now())",
        id as _,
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
    )
    .execute(&mut **tx)
    .await?;
    let payment = super::find(&mut **tx, id).await?;

    let split = [
        Share::new(Side::earnings(&terms.host), window.captured_minor - window.fee_minor),
        Share::new(Book::Fees, window.fee_minor),
    ];
    shares::freeze(tx, id, &split, true).await?;
    shares::posting("payment", &payment, Book::Stripe, &split).post(tx).await?;

    let is_first = call.windows.iter().filter(|window| window.status == WindowStatus::Captured).count() == 1;
    sqlx::query!(
        "INSERT INTO balances AS kept (account_id, currency, calls, minutes) VALUES ($1, $2, $3, $4)
         ON CONFLICT (account_id, currency) DO UPDATE SET calls = kept.calls + $3, minutes = kept.minutes + $4",
        terms.host as _,
        terms.rate.currency.code(),
        i64::from(is_first),
        minutes,
    )
    .execute(&mut **tx)
    .await?;

    history::write(tx, Entry::of(&payment).paid(HistoryStatus::Succeeded).earned(&split)).await?;
    Ok(payment)
}
