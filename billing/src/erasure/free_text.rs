//! Every place where somebody may have written a person's name or address among other words.

use sqlx::AssertSqlSafe;

use super::words::Words;
use crate::{AccountId, Result, Tx};

enum Form {
    Text,
    /// All of it is people's words.
    Labels,
    Json,
    JsonText,
    JsonBytes,
}

const CALLS: &str = "SELECT id FROM calls WHERE host_id = $1 OR guest_id = $1";
const PAYMENTS: &str = "SELECT id FROM payments WHERE payer_id = $1 OR seller_id = $1";

/// A table, its column, and which of its rows are about the account `$1`.
const PLACES: &[(&str, &str, Form, &str)] = &[
    ("adjustments", "memo", Form::Text, "account_id = $1"),
    ("audit_log", "details", Form::JsonText, "about @> ARRAY[$1] OR strpos(details, to_json($1)::text) > 0"),
    ("audit_log", "reason", Form::Text, "about @> ARRAY[$1]"),
    ("calls", "metadata", Form::Labels, "id IN ({calls})"),
    ("disputes", "text", Form::Text, "id IN (SELECT id FROM reversals WHERE payment_id IN ({payments}))"),
    ("events", "data", Form::Json, "data ->> 'call_id' IN ({calls})"),
    (
        "history",
        "title",
        Form::Text,
        "id IN ({payments} UNION ALL SELECT id FROM reversals WHERE payment_id IN ({payments}))",
    ),
    (
        "idempotency_keys",
        "body",
        Form::JsonBytes,
        "caller = $1 OR position(convert_to(to_json($1)::text, 'UTF8') IN body) > 0",
    ),
    ("jobs", "args", Form::Json, "kind = 'send_mail' AND state = 'succeeded' AND $1 = $1"),
    ("offers", "title", Form::Text, "buyer_id = $1 OR seller_id = $1"),
    ("payments", "title", Form::Text, "id IN ({payments})"),
    ("products", "title", Form::Text, "seller_id = $1"),
    ("reversals", "reason", Form::Text, "payment_id IN ({payments})"),
];

pub(super) async fn redact(tx: &mut Tx, account: &AccountId, words: &Words) -> Result<()> {
    for (table, column, form, about) in PLACES {
        let (read, write) = match form {
            Form::Text | Form::JsonText => (column.to_string(), "$2"),
            Form::Labels | Form::Json => (format!("{column}::text"), "$2::jsonb"),
            Form::JsonBytes => (format!("convert_from({column}, 'UTF8')"), "convert_to($2, 'UTF8')"),
        };
        let about = about.replace("{calls}", CALLS).replace("{payments}", PAYMENTS);
        // In JSON a word may be escaped.
        let select = format!(
            "SELECT ctid::text, {read} FROM {table} WHERE ({about}) AND EXISTS (
                 SELECT FROM unnest($2::text[]) AS word, unnest(ARRAY[word, btrim(to_json(word)::text, '\"')]) AS spelling
                 WHERE strpos(folded({read}, NULL), folded(spelling, NULL)) > 0) FOR NO KEY UPDATE"
        );
        let rows: Vec<(String, String)> =
            sqlx::query_as(AssertSqlSafe(select)).bind(account).bind(&words.all).fetch_all(&mut **tx).await?;
        for (row, text) in rows {
            let text = match form {
                Form::Text => words.erase_in_text(&text),
                _ => words.erase_in_json(&text, matches!(form, Form::Labels)),
            };
            let update = format!("UPDATE {table} SET {column} = {write} WHERE ctid = $1::tid");
            sqlx::query(AssertSqlSafe(update)).bind(row).bind(text).execute(&mut **tx).await?;
        }
    }
    forget_references(tx, account, words).await
}

/// A reference is unique, so one that names them is given up whole.
async fn forget_references(tx: &mut Tx, account: &AccountId, words: &Words) -> Result<()> {
    let calls = sqlx::query!(
        r#"SELECT id, reference AS "reference!" FROM calls WHERE (host_id = $1 OR guest_id = $1) AND reference IS NOT NULL"#,
        account as _,
    );
    let calls = calls.fetch_all(&mut **tx).await?.into_iter();
    let named: Vec<_> =
        calls.filter(|call| words.erase_in_text(&call.reference) != call.reference).map(|call| call.id).collect();
    Ok(sqlx::query!("UPDATE calls SET reference = NULL WHERE id = ANY($1)", named as _)
        .execute(&mut **tx)
        .await
        .map(drop)?)
}
