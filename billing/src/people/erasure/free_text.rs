//! Every place where somebody may have written a person's name or address among other words.

use sqlx::AssertSqlSafe;

use super::documents::{Eraser, erase_in_mail, without_checkout_fields};
use super::person::Person;
use super::words::Words;
use crate::{Result, Tx};

#[derive(Clone, Copy)]
enum Form {
    Text,
    /// It is unique, so one that names them is given up whole.
    Reference,
    Labels,
    Json,
    JsonText,
    JsonBytes,
    Mail,
}

/// Which rows are searched for which words.
#[derive(Clone, Copy)]
enum Reach {
    /// Admins wrote it, so every row is searched as if it were theirs.
    Everyone,
    /// Rows that meet this condition on the account `$1` are theirs. The rest lose distinctive words only.
    Theirs(&'static str),
}

struct Place {
    table: &'static str,
    column: &'static str,
    form: Form,
    /// The rows in which the column is free text at all.
    free: &'static str,
    reach: Reach,
}

const fn place(table: &'static str, column: &'static str, form: Form, free: &'static str, reach: Reach) -> Place {
    Place { table, column, form, free, reach }
}

const THEIR_CALL: Reach = Reach::Theirs("host_id = $1 OR guest_id = $1");
const THEIR_PAYMENT: Reach = Reach::Theirs("payer_id = $1 OR seller_id = $1");
const NOBODYS: Reach = Reach::Theirs("false");
/// Any other payment is titled by Holdfast, or after a product, whose title is never rewritten.
const HAS_FREE_TITLE: &str = "(pay_for = 'offer' OR kind = 'sale')";

/// In the order in which jobs lock these tables.
const PLACES: &[Place] = &[
    place("calls", "metadata", Form::Labels, "metadata IS NOT NULL", THEIR_CALL),
    place("calls", "reference", Form::Reference, "reference IS NOT NULL", THEIR_CALL),
    place("payments", "title", Form::Text, HAS_FREE_TITLE, THEIR_PAYMENT),
    place("payments", "external_id", Form::Text, "kind = 'sale'", NOBODYS),
    place("payments", "custom_data", Form::Labels, "kind = 'sale'", NOBODYS),
    place("offers", "title", Form::Text, "true", Reach::Theirs("buyer_id = $1 OR seller_id = $1")),
    place("reversals", "reason", Form::Text, "reason IS NOT NULL", Reach::Everyone),
    place("disputes", "text", Form::Text, "text IS NOT NULL", Reach::Everyone),
    place("adjustments", "memo", Form::Text, "true", Reach::Everyone),
    place("audit_log", "reason", Form::Text, "reason IS NOT NULL", Reach::Everyone),
    place(
        "audit_log",
        "details",
        Form::JsonText,
        "action NOT LIKE 'PUT /v1/accounts/%' AND action NOT LIKE 'PUT /v1/products/%'",
        Reach::Theirs("about @> ARRAY[$1] OR strpos(details, to_json($1)::text) > 0"),
    ),
    place("findings", "description", Form::Text, "true", NOBODYS),
    place(
        "events",
        "data",
        Form::Json,
        "data ?| ARRAY['metadata', 'reference', 'externalPaymentIntentId']",
        Reach::Theirs("data ->> 'call_id' IN (SELECT id FROM calls WHERE host_id = $1 OR guest_id = $1)"),
    ),
    place(
        "idempotency_keys",
        "body",
        Form::JsonBytes,
        "body IS NOT NULL",
        Reach::Theirs("caller = $1 OR position(convert_to(to_json($1)::text, 'UTF8') IN body) > 0"),
    ),
    place("jobs", "args", Form::Mail, "kind = 'send_mail'", NOBODYS),
];

/// The ids of rows that have lost a word, in tables of which Stripe holds a copy.
#[derive(Default)]
pub(super) struct Changed {
    pub calls: Vec<String>,
    pub payments: Vec<String>,
}

pub(super) async fn redact(tx: &mut Tx, person: &Person) -> Result<Changed> {
    let (mut changed, titles) = (Changed::default(), product_titles(tx, &person.distinctive).await?);
    let eraser = |in_labels, in_prose| Eraser { account: &person.account, in_labels, in_prose };
    for place in PLACES {
        let passes = match place.reach {
            Reach::Everyone => vec![("true", eraser(&person.known, &person.known))],
            Reach::Theirs(condition) => {
                // Admins write the audit log freely, so every known name is erased from all of its rows.
                let in_prose = if place.table == "audit_log" { &person.known } else { &person.distinctive };
                let own = eraser(&person.with_guest_names, &person.known);
                vec![(condition, own), ("true", eraser(&person.distinctive, in_prose))]
            }
        };
        for (condition, eraser) in passes {
            let ids = place.redact(tx, condition, &eraser, &titles).await?;
            match place.table {
                "calls" => changed.calls.extend(ids),
                "payments" => changed.payments.extend(ids),
                _ => {}
            }
        }
    }
    retitle_history(tx, &changed.payments).await?;
    blank_checkouts(tx, person).await?;
    Ok(changed)
}

impl Place {
    /// Returns the ids of the rows that changed.
    async fn redact(
        &self,
        tx: &mut Tx,
        condition: &str,
        eraser: &Eraser<'_>,
        titles: &[String],
    ) -> Result<Vec<String>> {
        let Self { table, column, form, free, .. } = self;
        let (read, write) = match form {
            Form::Text | Form::Reference | Form::JsonText => (column.to_string(), "$2"),
            Form::Labels | Form::Json | Form::Mail => (format!("{column}::text"), "$2::jsonb"),
            Form::JsonBytes => (format!("convert_from({column}, 'UTF8')"), "convert_to($2, 'UTF8')"),
        };
        let select = format!(
            "SELECT ctid::text, {read} FROM {table} WHERE $1::text IS NOT NULL AND {free} AND ({condition})
                 AND folded({read}, NULL) LIKE ANY (ARRAY(SELECT folded(pattern, NULL) FROM unnest($2::text[]) AS pattern))
             FOR NO KEY UPDATE"
        );
        let patterns = [eraser.in_labels.like_patterns(), eraser.in_prose.like_patterns()].concat();
        let rows: Vec<(String, String)> =
            sqlx::query_as(AssertSqlSafe(select)).bind(eraser.account).bind(patterns).fetch_all(&mut **tx).await?;
        let mut ids = Vec::new();
        for (row, before) in rows {
            let after = match form {
                Form::Text => eraser.in_prose.erase_in(&before),
                Form::Reference => eraser.in_labels.erase_in(&before),
                Form::Labels => eraser.labels(&before),
                Form::Json | Form::JsonText | Form::JsonBytes => eraser.document(&before),
                Form::Mail => erase_in_mail(&before, eraser.in_prose, titles),
            };
            if after == before {
                continue;
            }
            let update = format!(
                "UPDATE {table} AS edited SET {column} = {write} WHERE ctid = $1::tid RETURNING to_jsonb(edited) ->> 'id'"
            );
            let after = Some(after).filter(|_| !matches!(form, Form::Reference));
            let update = sqlx::query_scalar::<_, Option<String>>(AssertSqlSafe(update)).bind(row).bind(after);
            ids.extend(update.fetch_one(&mut **tx).await?);
        }
        Ok(ids)
    }
}

/// Mail repeats them.
async fn product_titles(tx: &mut Tx, words: &Words) -> Result<Vec<String>> {
    let titles = sqlx::query_scalar!(
        "SELECT title FROM products
         WHERE folded(title, NULL) LIKE ANY (ARRAY(SELECT folded(pattern, NULL) FROM unnest($1::text[]) AS pattern))",
        &words.like_patterns(),
    );
    Ok(titles.fetch_all(&mut **tx).await?)
}

/// A history row copies its payment's title.
async fn retitle_history(tx: &mut Tx, payments: &[String]) -> Result<()> {
    let retitled = sqlx::query!(
        "UPDATE history SET title = payments.title FROM payments
         WHERE payments.id = history.payment_id
           AND history.id = ANY($1::text[] || ARRAY(SELECT id FROM reversals WHERE payment_id = ANY($1)))",
        payments,
    );
    Ok(retitled.execute(&mut **tx).await.map(drop)?)
}

/// An admin's own checkouts are in the audit log.
async fn blank_checkouts(tx: &mut Tx, person: &Person) -> Result<()> {
    let entries = sqlx::query!(
        "SELECT id, details FROM audit_log WHERE admin_id = $1 AND action ~ '/(create|setup)-intent$'",
        person.account as _,
    );
    for entry in entries.fetch_all(&mut **tx).await? {
        let details = without_checkout_fields(&entry.details);
        sqlx::query!("UPDATE audit_log SET details = $2 WHERE id = $1", entry.id, details).execute(&mut **tx).await?;
    }
    Ok(())
}
