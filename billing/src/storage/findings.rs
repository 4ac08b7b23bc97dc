//! What only a person can mend.

use sqlx::PgPool;

use crate::{Result, Time, Tx};

pub struct Finding {
    pub subject: String,
    pub description: String,
    pub found_at: Time,
}

/// The oldest hundred that are not dismissed.
pub async fn open(db: &PgPool) -> Result<Vec<Finding>> {
    let open = sqlx::query_as!(
        Finding,
        "SELECT subject, description, found_at FROM findings WHERE NOT dismissed ORDER BY found_at, subject LIMIT 100"
    );
    Ok(open.fetch_all(db).await?)
}

/// How many are open, and when the last complete scan began.
pub async fn summary(db: &PgPool) -> Result<(i64, Option<Time>)> {
    let row = sqlx::query!(
        r#"SELECT (SELECT count(*) FROM findings WHERE NOT dismissed) AS "open!", covered_until FROM reconciliation"#
    );
    let row = row.fetch_one(db).await?;
    Ok((row.open, row.covered_until))
}

pub async fn exists(db: &PgPool, subject: &str) -> Result<bool> {
    Ok(sqlx::query_scalar!("SELECT 1 FROM findings WHERE subject = $1", subject).fetch_optional(db).await?.is_some())
}

/// It stays hidden until its description changes.
pub async fn dismiss(db: &PgPool, subject: &str) -> Result<()> {
    sqlx::query!("UPDATE findings SET dismissed = true WHERE subject = $1", subject).execute(db).await?;
    Ok(())
}

pub async fn record(tx: &mut Tx, subject: &str, description: &str) -> Result<()> {
    sqlx::query!(
        "INSERT INTO findings AS known (subject, description) VALUES ($1, $2)
         ON CONFLICT (subject) DO UPDATE SET description = $2, dismissed = known.dismissed AND known.description = $2",
        subject,
        description,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}

pub async fn clear(tx: &mut Tx, subjects: &[String]) -> Result<()> {
    sqlx::query!("DELETE FROM findings WHERE subject = ANY($1)", subjects).execute(&mut **tx).await?;
    Ok(())
}
