//! Idempotency keys that name a person.

use super::person::Person;
use crate::{Result, Tx};

/// Replaces each by its digest, under which a repeat still finds it. Returns the ids of what their requests made.
pub(super) async fn digest(tx: &mut Tx, person: &Person) -> Result<Vec<String>> {
    let (theirs, others) = (person.with_guest_names.like_patterns(), person.distinctive.like_patterns());
    let named = sqlx::query!(
        "SELECT caller, key, operation_id FROM idempotency_keys
         WHERE key NOT LIKE 'erased:%' AND key ILIKE ANY (CASE
             WHEN caller = $1 OR position(convert_to(to_json($1)::text, 'UTF8') IN body) > 0 THEN $2::text[] ELSE $3::text[] END)
         FOR UPDATE",
        person.account as _,
        &theirs,
        &others,
    );
    let mut operations = Vec::new();
    for row in named.fetch_all(&mut **tx).await? {
        // After a restore, Stripe may have given the digest back beside the backup's key.
        sqlx::query!("DELETE FROM idempotency_keys WHERE caller = $1 AND key = erased_key($2)", row.caller, row.key)
            .execute(&mut **tx)
            .await?;
        sqlx::query!(
            "UPDATE idempotency_keys SET key = erased_key(key) WHERE caller = $1 AND key = $2",
            row.caller,
            row.key
        )
        .execute(&mut **tx)
        .await?;
        operations.push(row.operation_id);
    }
    Ok(operations)
}
