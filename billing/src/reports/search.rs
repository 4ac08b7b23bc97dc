//! Finding a person by a part of their name or e-mail address, and anything by its id.

use foundation::Choices;
use sqlx::PgPool;

use crate::Result;

pub const MOST_FOUND: usize = 100;
/// This is well above the number of results, since every payment of one person matches.
const NAMED_MAX: i32 = 1000;

foundation::choices! {
    pub enum FoundType {
        Account = "account",
        Call = "call",
        Payment = "payment",
        Offer = "offer",
        Dispute = "dispute",
        Payout = "payout",
        Job = "job",
    }
}

pub struct Found {
    pub kind: FoundType,
    pub id: String,
    pub label: String,
}

/// What has `words` as its id comes first. A refund and an invoice lead to their payment.
pub async fn find(db: &PgPool, words: &str) -> Result<Vec<Found>> {
    let rows = sqlx::query!(
        r#"WITH by_id (kind, id) AS (
               SELECT 'call', id FROM calls WHERE id = upper($1) OR reference = $1
               UNION SELECT 'call', call_id FROM call_windows WHERE stripe_intent_id = $1 AND status <> 'captured'
               UNION SELECT 'payment', id FROM payments WHERE id = upper($1) OR stripe_intent_id = $1 OR proof_code = upper($1)
               UNION (SELECT 'payment', id FROM payments WHERE external_id = $1 OR external_customer_id = $1 LIMIT $2)
               UNION SELECT 'offer', id FROM offers WHERE id = upper($1)
               UNION SELECT CASE kind WHEN 'dispute' THEN 'dispute' ELSE 'payment' END, CASE kind WHEN 'dispute' THEN id ELSE payment_id END
                   FROM reversals WHERE id = upper($1) OR stripe_id = $1
               UNION SELECT 'payment', coalesce(payment_id, id) FROM invoices
                   WHERE series = split_part(upper($1), '-', 1) AND number = substring($1 FROM '-([0-9]{1,15})$')::bigint
               UNION SELECT 'account', id FROM accounts WHERE id = $1
               UNION SELECT 'account', account_id FROM adjustments WHERE id = upper($1)
               UNION SELECT 'account', account_id FROM connected_accounts WHERE stripe_account_id = $1
               UNION SELECT 'account', account_id FROM stripe_customers WHERE id = $1 AND account_id IS NOT NULL
               UNION SELECT 'payout', id FROM payouts WHERE id = upper($1) OR stripe_transfer_id = $1 OR stripe_payout_id = $1
               UNION SELECT 'job', id FROM jobs WHERE id = upper($1)),
           found AS (
               SELECT kind, id, min(rank) AS rank FROM (
                   SELECT kind, id, 0 AS rank FROM by_id UNION ALL SELECT kind, id, 1 FROM find_named($1, $3)) AS all_found
               GROUP BY 1, 2 ORDER BY 3, 1, 2 LIMIT $2)
           SELECT kind AS "kind!", id AS "id!", coalesce(nullif(CASE kind
               WHEN 'account' THEN (SELECT concat_ws(', ', name, coalesce(email, (SELECT nullif(email, '') FROM stripe_customers WHERE account_id = found.id)))
                                    FROM accounts WHERE id = found.id)
               WHEN 'call' THEN (SELECT format('Call of %s with %s', coalesce(guest_name, guest_id, 'a guest'), host_id) FROM calls WHERE id = found.id)
               WHEN 'payment' THEN (SELECT concat_ws(', ', title, payer_name, payer_email) FROM payments WHERE id = found.id)
               WHEN 'offer' THEN (SELECT title FROM offers WHERE id = found.id)
               WHEN 'dispute' THEN (SELECT 'Dispute of ' || title FROM reversals JOIN payments ON payments.id = payment_id WHERE reversals.id = found.id)
               WHEN 'payout' THEN (SELECT 'Payout to ' || account_id FROM payouts WHERE id = found.id)
               WHEN 'job' THEN (SELECT jobs.kind FROM jobs WHERE id = found.id)
           END, ''), id) AS "label!" FROM found ORDER BY rank, kind, 3"#,
        words,
        i64::try_from(MOST_FOUND).unwrap_or(0),
        NAMED_MAX,
    );
    let found = rows.fetch_all(db).await?.into_iter();
    Ok(found
        .filter_map(|row| Some(Found { kind: FoundType::named(&row.kind)?, id: row.id, label: row.label }))
        .collect())
}

/// [`find`], as pairs of a table's name and a row's id.
pub async fn search(db: &PgPool, id: &str) -> Result<Vec<(String, String)>> {
    Ok(find(db, id).await?.into_iter().map(|found| (format!("{}s", found.kind.word()), found.id)).collect())
}
