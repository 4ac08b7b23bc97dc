//! Cards that may pay for nothing, whoever saves or types them.

use sqlx::{PgExecutor, PgPool};

use crate::{BlockId, Paged, PaymentId, Result, Slice, Time, Tx};

/// What a blocked card's holder is told.
pub const DECLINE_CODE: &str = "generic_decline";

#[derive(Clone, Debug)]
pub struct Block {
    pub id: BlockId,
    pub fingerprint: String,
    /// The payment by which it was named.
    pub payment_id: Option<PaymentId>,
    /// Both are gone once that payment's payer is erased.
    pub brand: Option<String>,
    pub last_four: Option<String>,
    pub created_at: Time,
}

/// Returns the card's block, which may be an earlier one. A recovery never dates it back: the card may have been
/// unblocked, and have paid honestly since.
pub async fn add(tx: &mut Tx, id: BlockId, fingerprint: &str, payment: Option<PaymentId>) -> Result<BlockId> {
    let added = sqlx::query_scalar!(
        r#"INSERT INTO blocks AS known (id, fingerprint, payment_id, created_at) VALUES ($1, $2, $3, billing_now())
           ON CONFLICT (fingerprint) DO UPDATE SET payment_id = coalesce(known.payment_id, $3) RETURNING id AS "id: BlockId""#,
        id as _,
        fingerprint,
        payment as _,
    );
    Ok(added.fetch_one(&mut **tx).await?)
}

/// Returns the fraudulent payments that it forgives. One that was announced as a decline, or whose refund is on its way,
/// stays owed to its card.
pub async fn remove(tx: &mut Tx, id: BlockId) -> Result<Vec<PaymentId>> {
    let removed = sqlx::query_scalar!("DELETE FROM blocks WHERE id = $1 RETURNING fingerprint", id as _);
    let fingerprint = removed.fetch_optional(&mut **tx).await?.ok_or(BlockId::NOT_FOUND)?;
    let forgiven = sqlx::query_scalar!(
        r#"UPDATE fraudulent_payments AS marked SET is_forgiven = true
           WHERE (block_id = $1 OR payment_id IN (SELECT payment_id FROM payment_cards WHERE fingerprint = $2)) AND NOT is_refused
             AND NOT EXISTS (SELECT FROM reversals WHERE payment_id = marked.payment_id AND status = 'requested')
           RETURNING payment_id AS "id: PaymentId""#,
        id as _,
        fingerprint,
    );
    Ok(forgiven.fetch_all(&mut **tx).await?)
}

pub async fn of_card(db: impl PgExecutor<'_>, fingerprint: &str) -> Result<Option<BlockId>> {
    let block = sqlx::query_scalar!(r#"SELECT id AS "id: BlockId" FROM blocks WHERE fingerprint = $1"#, fingerprint);
    Ok(block.fetch_optional(db).await?)
}

/// Whether a saved card was blocked by then. `None` while its fingerprint is not known.
pub async fn stops(db: impl PgExecutor<'_>, payment_method: &str, at: Time) -> Result<Option<bool>> {
    let is_blocked = sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM blocks WHERE fingerprint = cards.fingerprint AND created_at <= $2) AS "is!"
           FROM cards WHERE payment_method_id = $1"#,
        payment_method,
        at,
    );
    Ok(is_blocked.fetch_optional(db).await?)
}

pub async fn find(db: &PgPool, id: BlockId) -> Result<Block> {
    read(db, Some(id), crate::Page { limit: 1, offset: 0 }.into()).await?.pop().ok_or(BlockId::NOT_FOUND)
}

/// Newest first.
pub async fn page(db: &PgPool, slice: Slice) -> Result<Paged<Block>> {
    let all =
        sqlx::query!(r#"SELECT count(*) AS "total!", bool_or(id = $1) AS is_known FROM blocks"#, slice.after_id());
    let all = all.fetch_one(db).await?;
    slice.check(all.is_known == Some(true))?;
    Ok(slice.cut(read(db, None, slice).await?, all.total))
}

async fn read(db: &PgPool, only: Option<BlockId>, slice: Slice) -> Result<Vec<Block>> {
    let rows = sqlx::query_as!(
        Block,
        r#"SELECT id AS "id: BlockId", blocks.fingerprint, payment_id AS "payment_id?: PaymentId", brand AS "brand?",
                  last_four AS "last_four?", created_at
           FROM blocks LEFT JOIN payment_cards USING (payment_id)
           WHERE id = coalesce($1, id) AND ($2::text IS NULL OR id < $2) ORDER BY id DESC LIMIT $3 OFFSET $4"#,
        only as _,
        slice.after_id(),
        slice.fetch(),
        slice.offset,
    );
    Ok(rows.fetch_all(db).await?)
}
