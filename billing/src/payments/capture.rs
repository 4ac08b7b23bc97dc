//! Books captured windows as payments.

use super::{Payment, PaymentKind, PaymentStatus, Share, shares};
use crate::calls::{Call, Window, WindowStatus, Windows};
use crate::columns::Columns;
use crate::history::{self, Entry, HistoryStatus};
use crate::ledger::{Book, Cause, Posting, Side};
use crate::{PaymentId, Result, Time, Tx, accounts};

/// Returns their payments, in the same order.
pub async fn book_captures<W: Windows>(tx: &mut Tx, captures: &[(&Call<W>, &Window)]) -> Result<Vec<Payment>> {
    if captures.is_empty() {
        return Ok(Vec::new());
    }
    let parties: Vec<_> =
        captures.iter().flat_map(|(call, _)| call.terms.guest.iter().chain([&call.terms.host])).collect();
    accounts::lock_parties(tx, parties).await?;
    let payments = insert(tx, captures).await?;

    let splits: Vec<_> = payments
        .iter()
        .zip(captures)
        .map(|(payment, (call, window))| (payment, split(payment, call, window)))
        .collect();
    shares::freeze_all(tx, splits.column(|(payment, split)| (payment.id, &split[..])), true).await?;
    let postings =
        splits.column(|(payment, split)| shares::posting(Cause::Payment(payment.id), payment, Book::Stripe, split));
    Posting::post_all(tx, &postings).await?;
    let entries = splits.column(|(payment, split)| Entry::of(payment).paid(HistoryStatus::Succeeded).earned(split));
    history::write_all(tx, &entries).await?;
    Ok(payments)
}

fn split<W: Windows>(payment: &Payment, call: &Call<W>, window: &Window) -> [Share; 3] {
    let tax = payment.tax_amount().minor;
    [
        Share::new(Book::Tax, tax),
        Share::new(Side::earnings(&call.terms.host), window.captured_minor - tax - window.fee_minor),
        Share::new(Book::Fees, window.fee_minor),
    ]
}

/// Also counts their hosts' calls and minutes.
async fn insert<W: Windows>(tx: &mut Tx, captures: &[(&Call<W>, &Window)]) -> Result<Vec<Payment>> {
    let is_first = |call: &Call<W>, window| {
        call.windows.iter().find(|window| window.status == WindowStatus::Captured) == Some(window)
    };
    let mut payments = captures.column(|(call, window)| payment_of(call, window));
    let inserted = sqlx::query!(
        r#"WITH new AS (
               SELECT * FROM unnest($1::text[], $2::text[], $3::bigint[], $4::text[], $5::text[], $6::text[], $7::text[], $8::text[],
                                    $9::int[], $10::text[], $11::jsonb[], $12::text[], $13::bool[], $14::bigint[])
                   AS new (id, currency, amount, title, payer_id, payer_name, seller_id, call_id,
                           window_number, intent, tax, customer, is_first, minutes)),
           counted AS (
               INSERT INTO balances AS kept (account_id, currency, calls, minutes)
               SELECT seller_id, currency, sum(is_first::int), sum(minutes) FROM new GROUP BY 1, 2 ORDER BY 1, 2
               ON CONFLICT (account_id, currency) DO UPDATE
               SET calls = kept.calls + excluded.calls, minutes = kept.minutes + excluded.minutes)
           INSERT INTO payments (id, kind, status, currency, amount, title, payer_id, payer_name, seller_id, call_id,
                                 window_number, stripe_intent_id, tax, payer_email, created_at, paid_at)
           SELECT id, 'capture', 'succeeded', currency, amount, title, payer_id, payer_name, seller_id, call_id, window_number,
                  intent, tax, (SELECT email FROM stripe_customers WHERE id = customer), (SELECT booking_time()), (SELECT booking_time())
           FROM new RETURNING id, payer_email, created_at"#,
        payments.column(|payment| payment.id) as _,
        payments.column(|payment| payment.currency.code()) as _,
        &payments.column(|payment| payment.amount),
        payments.column(|payment| &payment.title) as _,
        payments.column(|payment| payment.payer_id.as_ref()) as _,
        payments.column(|payment| payment.payer_name.as_ref()) as _,
        payments.column(|payment| payment.seller_id.as_ref()) as _,
        payments.column(|payment| payment.call_id) as _,
        payments.column(|payment| payment.window_number) as _,
        payments.column(|payment| payment.stripe_intent_id.as_ref()) as _,
        payments.column(|payment| payment.tax.as_ref().map(sqlx::types::Json)) as _,
        captures.column(|(_, window)| &window.card.customer) as _,
        &captures.column(|(call, window)| is_first(call, *window)),
        &captures.column(|(call, window)| minutes(call, window)),
    );
    for row in inserted.fetch_all(&mut **tx).await? {
        if let Some(payment) = payments.iter_mut().find(|payment| payment.id == row.id) {
            (payment.payer_email, payment.created_at, payment.paid_at) =
                (row.payer_email, row.created_at, Some(row.created_at));
        }
    }
    Ok(payments)
}

fn minutes<W: Windows>(call: &Call<W>, window: &Window) -> i64 {
    window.captured_minor / call.terms.rate.minor
}

/// A capture in the Dashboard carries no id of ours. This one comes out the same after a restore, so it keeps its invoice.
fn untraced_id<W: Windows>(call: &Call<W>, window: &Window) -> PaymentId {
    let call = crate::Ulid::from(call.id);
    crate::Ulid::from_parts(call.timestamp_ms(), call.random() ^ (u128::from(window.number.unsigned_abs()) << 64))
        .into()
}

/// The database adds its times and the payer's address.
fn payment_of<W: Windows>(call: &Call<W>, window: &Window) -> Payment {
    let terms = &call.terms;
    Payment {
        id: window.payment_id.unwrap_or_else(|| untraced_id(call, window)),
        kind: PaymentKind::Capture,
        status: PaymentStatus::Succeeded,
        currency: terms.rate.currency,
        amount: window.captured_minor,
        title: format!("Call, {} min × {}", minutes(call, window), terms.rate),
        payer_id: terms.guest.clone(),
        payer_name: terms.guest_name.clone(),
        seller_id: Some(terms.host.clone()),
        call_id: Some(call.id),
        window_number: Some(window.number),
        stripe_intent_id: window.intent.clone(),
        tax: terms.tax.clone(),
        created_at: Time::default(),
        paid_at: None,
        payer_email: None,
        settled_currency: None,
        settled_amount: None,
        pay_for: None,
        pay_for_id: None,
        proof_code: None,
        external_customer_id: None,
        external_id: None,
        custom_data: None,
        send_receipt: false,
        expires_at: None,
    }
}
