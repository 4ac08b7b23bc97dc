//! Erasing a person from stored JSON: events, answers, and what admins sent.

use serde_json::{Map, Value};

use super::words::{ERASED, Words};
use crate::AccountId;

/// The platform's own pairs and ids. Outside these and [`PROSE`], a match would be an id, a status or somebody's own field.
const LABELS: [&str; 4] = ["metadata", "reference", "customData", "externalPaymentIntentId"];
const PROSE: [&str; 6] = ["title", "text", "memo", "reason", "message", "payment_method_id"];
const CHECKOUT_FIELDS: [&str; 3] = ["buyerName", "buyerEmail", "email"];

pub(super) struct Eraser<'a> {
    pub account: &'a AccountId,
    pub in_labels: &'a Words,
    pub in_prose: &'a Words,
}

impl Eraser<'_> {
    /// JSON that was cut short is taken as text.
    pub fn document(&self, json: &str) -> String {
        edit(json, |value| self.erase_in(value)).unwrap_or_else(|| self.in_labels.erase_in(json))
    }

    /// For JSON that is all labels.
    pub fn labels(&self, json: &str) -> String {
        edit(json, |value| erase_throughout(value, self.in_labels)).unwrap_or_else(|| json.into())
    }

    fn erase_in(&self, value: &mut Value) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| self.erase_in(item)),
            Value::Object(fields) => {
                if fields.get("guest_id").is_some_and(|guest| guest == self.account.as_str()) {
                    blank(fields, &["guest_name"]);
                }
                for (name, field) in fields {
                    match name.as_str() {
                        name if LABELS.contains(&name) => erase_throughout(field, self.in_labels),
                        name if PROSE.contains(&name) => erase_throughout(field, self.in_prose),
                        _ => self.erase_in(field),
                    }
                }
            }
            _ => {}
        }
    }
}

/// For a request that the person sent to buy something, or to save a card.
pub(super) fn without_checkout_fields(json: &str) -> String {
    let blanked = edit(json, |value| value.as_object_mut().into_iter().for_each(|it| blank(it, &CHECKOUT_FIELDS)));
    blanked.unwrap_or_else(|| "{}".into())
}

/// A mail's wording, but for the lines that are a product's title.
pub(super) fn erase_in_mail(json: &str, words: &Words, titles: &[String]) -> String {
    let erase = |line: &str| if titles.iter().any(|title| title == line) { line.into() } else { words.erase_in(line) };
    let edited = edit(json, |mail| {
        for part in ["subject", "text"] {
            if let Some(Value::String(text)) = mail.get_mut(part) {
                *text = text.split('\n').map(erase).collect::<Vec<_>>().join("\n");
            }
        }
    });
    edited.unwrap_or_else(|| json.into())
}

/// What does not change keeps its spelling. `None` means that it is not JSON.
fn edit(json: &str, change: impl FnOnce(&mut Value)) -> Option<String> {
    let before: Value = serde_json::from_str(json).ok()?;
    let mut after = before.clone();
    change(&mut after);
    Some(if after == before { json.into() } else { after.to_string() })
}

fn blank(fields: &mut Map<String, Value>, names: &[&str]) {
    for name in names {
        if let Some(Value::String(text)) = fields.get_mut(*name) {
            *text = ERASED.into();
        }
    }
}

/// The platform chooses the keys too.
fn erase_throughout(value: &mut Value, words: &Words) {
    match value {
        Value::String(text) => *text = words.erase_in(text),
        Value::Array(items) => items.iter_mut().for_each(|item| erase_throughout(item, words)),
        Value::Object(fields) => {
            fields.values_mut().for_each(|field| erase_throughout(field, words));
            *fields = std::mem::take(fields).into_iter().map(|(name, field)| (words.erase_in(&name), field)).collect();
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_people_wrote_changes() {
        let (words, account) = (Words::new(&["Al", "usd"].map(String::from)).unwrap(), "al".parse().unwrap());
        let eraser = Eraser { account: &account, in_labels: &words, in_prose: &words };
        let json = r#"{"amount":30.00,"currency":"usd","metadata":{"who":"to\nAl"}}"#;
        assert_eq!(eraser.document(json), json.replace("Al", ERASED));
        let namesake = r#"{"guest_id":"other","guest_name":"Al"}"#;
        assert_eq!(eraser.document(namesake), namesake);
    }
}
