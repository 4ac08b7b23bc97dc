//! The platform's own sales, to customers that it names by its own ids.

use std::collections::BTreeMap;

use chrono::TimeDelta;
use sqlx::PgPool;
use sqlx::types::Json;

use crate::ledger::Book;
use crate::payments::{self, Payment, Share, shares};
use crate::{CustomerId, Error, Money, PaymentId, Result, Tx, clock};

const OPEN_FOR: TimeDelta = TimeDelta::hours(2);

pub struct Sale {
    pub external_customer_id: String,
    pub external_id: String,
    pub amount: Money,
    pub custom_data: Option<BTreeMap<String, String>>,
    pub send_receipt: bool,
}

/// The same `id` again is a repeat of one request, and no conflict.
pub async fn add_customer(
    db: &PgPool,
    id: CustomerId,
    external_id: &str,
    email: &str,
    name: Option<&str>,
) -> Result<()> {
    let added = sqlx::query!(
        "INSERT INTO customers AS known (external_id, id, email, name) VALUES ($1, $2, $3, $4)
         ON CONFLICT (external_id) DO UPDATE SET id = $2, email = $3, name = $4 WHERE known.id = $2 OR known.email = ''",
        external_id,
        id as _,
        email,
        name,
    );
    match added.execute(db).await?.rows_affected() {
        0 => Err(Error::Conflict("externalCustomerId: a customer with this id exists".into())),
        _ => Ok(()),
    }
}

/// Stands in for a customer that the database has lost, until the platform adds it again.
pub(crate) async fn mention_customer(tx: &mut Tx, external_id: &str) -> Result<()> {
    let id = CustomerId::generate();
    sqlx::query!("INSERT INTO customers VALUES ($1, $2, '') ON CONFLICT DO NOTHING", external_id, id as _)
        .execute(&mut **tx)
        .await?;
    Ok(())
}

/// If `id` exists already, returns that payment.
pub async fn open(tx: &mut Tx, id: PaymentId, sale: Sale) -> Result<Payment> {
    if let Some(repeated) = payments::try_find(&mut **tx, id).await? {
        return Ok(repeated);
    }
    sale.amount.chargeable().map_err(|problem| Error::invalid("paymentIntent.amount", problem))?;
    let expires_at = clock::now(&mut **tx).await? + OPEN_FOR;
    let opened = sqlx::query!(
        "INSERT INTO payments (id, kind, status, currency, amount, title, payer_name, payer_email, external_customer_id,
                               external_id, custom_data, send_receipt, expires_at)
         SELECT $1, 'sale', 'created', $2, $3, $4, name, nullif(email, ''), external_id, $6, $7, $8, $9
         FROM customers WHERE external_id = $5",
        id as _,
        sale.amount.currency.code(),
        sale.amount.minor,
        format!("Order {}", sale.external_id),
        sale.external_customer_id,
        sale.external_id,
        sale.custom_data.map(Json) as _,
        sale.send_receipt,
        expires_at,
    );
    if opened.execute(&mut **tx).await?.rows_affected() == 0 {
        return Err(CustomerId::NOT_FOUND);
    }
    shares::freeze(tx, id, &[Share::new(Book::Sales, sale.amount.minor)], false).await?;
    payments::find(&mut **tx, id).await
}
