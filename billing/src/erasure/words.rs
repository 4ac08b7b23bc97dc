//! The words that a person is known by, and taking them out of text.

use regex::{Regex, RegexBuilder};
use serde_json::Value;

use crate::{AccountId, Error, Result, Tx};

const ERASED: &str = "[erased]";
/// Only fields with such a name hold people's own words. Elsewhere a match would be an id or a status.
const FREE_FIELDS: [&str; 10] =
    ["name", "mail", "address", "title", "subject", "text", "memo", "metadata", "reference", "payment_method"];

pub struct Words {
    pub all: Vec<String>,
    /// Their e-mail addresses that no other account has.
    pub mailboxes: Vec<String>,
    pattern: Option<Regex>,
}

impl Words {
    pub async fn of(tx: &mut Tx, account: &AccountId, customers: &[String], keeps_name: bool) -> Result<Self> {
        let rows = sqlx::query!(
            r#"SELECT word AS "word!", is_mailbox AND NOT EXISTS (SELECT FROM accounts WHERE email = word AND id <> $1) AS "is_own!" FROM (
                   SELECT unnest(ARRAY[name, tax_id]) AS word, false AS is_mailbox FROM accounts WHERE id = $1
                   UNION SELECT line, false FROM accounts, string_to_table(address, chr(10)) AS line WHERE id = $1 AND length(line) > 3
                   UNION SELECT guest_name, false FROM calls WHERE guest_id = $1
                   UNION SELECT payment_method_id, false FROM calls WHERE guest_id = $1
                   UNION SELECT payer_name, false FROM payments WHERE payer_id = $1
                   UNION SELECT payer_email, true FROM payments WHERE payer_id = $1
                   UNION SELECT email, true FROM accounts WHERE id = $1
                   UNION SELECT email, true FROM stripe_customers WHERE id = ANY($2)
               ) AS known
               WHERE btrim(word) <> '' AND NOT EXISTS (SELECT FROM accounts WHERE $3 AND id = $1 AND word IN (name, tax_id))
               ORDER BY length(word) DESC"#,
            account as _,
            customers,
            keeps_name,
        );
        let rows = rows.fetch_all(&mut **tx).await?;
        let mailboxes = rows.iter().filter(|row| row.is_own).map(|row| row.word.clone()).collect();
        Self::new(rows.into_iter().map(|row| row.word).collect(), mailboxes)
    }

    fn new(all: Vec<String>, mailboxes: Vec<String>) -> Result<Self> {
        // Scripts from here on put no spaces between words.
        let edge =
            |end: Option<char>| if end.is_some_and(|c| c.is_alphanumeric() && c < '\u{0e00}') { r"\b" } else { "" };
        let whole = |word: &String| {
            format!("{}{}{}", edge(word.chars().next()), regex::escape(word), edge(word.chars().last()))
        };
        let pattern = all.iter().map(whole).reduce(|a, b| format!("{a}|{b}"));
        let pattern = pattern
            .map(|pattern| RegexBuilder::new(&pattern).case_insensitive(true).size_limit(1 << 28).build())
            .transpose();
        let pattern = pattern.map_err(|_| Error::Conflict("the account has too many names to erase".into()))?;
        Ok(Self { all, mailboxes, pattern })
    }

    pub fn erase_in_text(&self, text: &str) -> String {
        self.pattern.as_ref().map_or(text.into(), |pattern| pattern.replace_all(text, ERASED).into())
    }

    /// JSON that was cut short is taken as text.
    pub fn erase_in_json(&self, json: &str, is_free: bool) -> String {
        let Ok(mut value) = serde_json::from_str(json) else { return self.erase_in_text(json) };
        self.erase_in(&mut value, is_free);
        value.to_string()
    }

    fn erase_in(&self, value: &mut Value, is_free: bool) {
        match value {
            Value::String(text) if is_free => *text = self.erase_in_text(text),
            Value::Array(items) => items.iter_mut().for_each(|item| self.erase_in(item, is_free)),
            Value::Object(fields) => {
                for (name, field) in fields {
                    self.erase_in(field, is_free || FREE_FIELDS.iter().any(|free| name.to_lowercase().contains(free)));
                }
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_words_go_and_only_from_what_people_wrote() {
        let words = Words::new(["Al", "usd", "山田", "(a+b)"].map(String::from).into(), Vec::new()).unwrap();
        assert_eq!(
            words.erase_in_text("AL called, also 山田さん (a+b)"),
            "[erased] called, also [erased]さん [erased]"
        );
        let json = r#"{"amount":30.00,"currency":"usd","metadata":{"who":"to\nAl"}}"#;
        assert_eq!(words.erase_in_json(json, false), json.replace("Al", ERASED));
    }
}
