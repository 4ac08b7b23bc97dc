use sqlx::PgPool;

use crate::lists::{ListQuery, Order, Table};
use crate::{CallId, Currency, Money, Page, Paged, PaymentId, Result, Scope, Slice, Time};

const ACCOUNTS: Table = Table {
    list: "invoices",
    dated_by: "dated_at",
    ..Table::new("account_invoices", None, "account_id", Order::CreatedAt)
};
const EVERYONES: Table = Table { name: "listed_invoices", ..ACCOUNTS };

pub struct Listed {
    pub id: String,
    pub number: String,
    pub payment: PaymentId,
    pub call: Option<CallId>,
    /// Negative for a credit note.
    pub amount: Money,
    /// The date of the payment or the refund.
    pub at: Time,
}

/// Newest first: everyone's by when their payments and refunds began, and an account's as in its history.
pub async fn list(db: &PgPool, scope: &Scope, slice: Slice) -> Result<Paged<Listed>> {
    let Paged { rows, total, has_more } = query(scope).page(db, slice).await?;
    Ok(Paged { rows: find_all(db, &rows).await?, total, has_more })
}

/// A page of that list, without its length.
pub async fn rows(db: &PgPool, scope: &Scope, page: Page) -> Result<Vec<Listed>> {
    find_all(db, &query(scope).rows(db, page).await?).await
}

fn query(scope: &Scope) -> ListQuery<'_> {
    if scope.party.is_some() { ACCOUNTS } else { EVERYONES }.all(scope)
}

async fn find_all(db: &PgPool, ids: &[String]) -> Result<Vec<Listed>> {
    let rows = sqlx::query!(
        r#"SELECT id, series, number, payment_id AS "payment!: PaymentId", call_id AS "call: CallId",
                  currency AS "currency!: Currency", amount AS "amount!", dated_at AS "at!"
           FROM invoices WHERE id = ANY($1) ORDER BY array_position($1, id)"#,
        ids,
    );
    let listed = rows.fetch_all(db).await?.into_iter().map(|row| Listed {
        number: super::number(&row.series, row.number),
        amount: Money::new(row.amount, row.currency),
        id: row.id,
        payment: row.payment,
        call: row.call,
        at: row.at,
    });
    Ok(listed.collect())
}
