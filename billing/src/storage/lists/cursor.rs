//! Reading more rows than fit in memory.

use futures::TryStreamExt;
use sqlx::postgres::PgRow;
use sqlx::{FromRow, PgPool, Postgres, QueryBuilder};

/// What the query for [`each`] begins with.
pub(crate) const DECLARE: &str = "DECLARE listed NO SCROLL CURSOR WITH HOLD FOR ";

/// Visits the rows of one snapshot. PostgreSQL sets them aside at once and lets go of that snapshot, which
/// would keep it from clearing away finished jobs for as long as the visits take.
pub(crate) async fn each<Row: for<'r> FromRow<'r, PgRow> + Send + Unpin, E: From<sqlx::Error>>(
    db: &PgPool,
    mut declare: QueryBuilder<Postgres>,
    mut visit: impl FnMut(Row) -> Result<(), E>,
) -> Result<(), E> {
    let mut connection = db.acquire().await?;
    // The cursor ends with it, however this does.
    connection.close_on_drop();
    declare.build().execute(&mut *connection).await?;
    loop {
        let (mut rows, mut is_over) =
            (sqlx::query_as("FETCH 10000 FROM listed").persistent(false).fetch(&mut *connection), true);
        while let Some(row) = rows.try_next().await? {
            visit(row)?;
            is_over = false;
        }
        if is_over {
            return Ok(());
        }
    }
}
