//! Findings, and the witness that makes them of faults in the set-up at Stripe.

use billing::Result;
use billing::findings::{clear, record};
use gateway::{SetupFault, Witness};
use sqlx::PgPool;

pub use billing::findings::{Finding, dismiss, open, summary};

/// Keeps a finding for each of Stripe's endpoints that the platform's set-up stops, until it works again.
pub fn witness(db: PgPool) -> Witness {
    Box::new(move |endpoint, fault| {
        let db = db.clone();
        Box::pin(async move {
            if let Err(error) = note_endpoint(&db, &endpoint, fault).await {
                tracing::warn!(%error, endpoint, "could not note how Stripe answers");
            }
        })
    })
}

async fn note_endpoint(db: &PgPool, endpoint: &str, fault: Option<SetupFault>) -> Result<()> {
    let (mut tx, subject) = (db.begin().await?, format!("Stripe's {endpoint}"));
    match fault {
        // The text leaves out the request's id, which would undo a dismissal at every retry.
        Some(SetupFault { status, code, remedy, .. }) => {
            let code = code.map(|code| format!(" {code}")).unwrap_or_default();
            record(&mut tx, &subject, &format!("answers {status}{code}. {remedy}")).await?;
        }
        None => clear(&mut tx, &[subject]).await?,
    }
    Ok(tx.commit().await?)
}
