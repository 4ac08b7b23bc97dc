//! Taking a set of words out of text.

use regex::{Captures, Regex, RegexBuilder};

use crate::{Error, Result};

pub(super) const ERASED: &str = "[erased]";

pub struct Words {
    /// Longest first, so that a name goes whole before a part of it does.
    all: Vec<String>,
    pattern: Option<Regex>,
}

impl Words {
    pub fn new<'a>(words: impl IntoIterator<Item = &'a String>) -> Result<Self> {
        let mut all: Vec<String> = words.into_iter().map(|word| word.trim().to_owned()).collect();
        all.retain(|word| !word.is_empty());
        all.sort_by(|a, b| b.len().cmp(&a.len()).then_with(|| a.cmp(b)));
        all.dedup();
        let edge = |end: Option<char>| if end.is_some_and(is_spaced) { r"\b" } else { "" };
        let whole = |word: &String| {
            format!("{}{}{}", edge(word.chars().next()), regex::escape(word), edge(word.chars().last()))
        };
        let pattern = all.iter().map(whole).reduce(|a, b| format!("{a}|{b}"));
        let pattern = pattern
            .map(|pattern| RegexBuilder::new(&pattern).case_insensitive(true).size_limit(1 << 28).build())
            .transpose();
        let pattern = pattern.map_err(|_| Error::Conflict("the account has too many names to erase".into()))?;
        Ok(Self { all, pattern })
    }

    /// `LIKE` patterns for text that may hold one of them, also as JSON escapes it.
    pub fn like_patterns(&self) -> Vec<String> {
        let like = |word: &str| format!("%{}%", word.replace('\\', r"\\").replace('%', r"\%").replace('_', r"\_"));
        let spellings = self.all.iter().flat_map(|word| {
            let json = serde_json::Value::from(word.as_str()).to_string();
            [like(word), like(&json[1..json.len() - 1])]
        });
        let mut patterns: Vec<String> = spellings.collect();
        patterns.dedup();
        patterns
    }

    pub fn erase_in(&self, text: &str) -> String {
        let Some(pattern) = &self.pattern else { return text.into() };
        let replace = |found: &Captures<'_>| match found.get(0) {
            Some(word) if word.as_str().contains('@') && is_part_of_longer_address(text, word.range()) => {
                word.as_str().to_owned()
            }
            _ => ERASED.to_owned(),
        };
        pattern.replace_all(text, replace).into()
    }
}

/// Whether it is a letter or a digit of a script that puts spaces between words.
pub(super) fn is_spaced(c: char) -> bool {
    c.is_alphanumeric() && c < '\u{0e00}'
}

/// `jo.ann@example.com` and `ann@example.com.au` are not `ann@example.com`.
fn is_part_of_longer_address(text: &str, at: std::ops::Range<usize>) -> bool {
    text[..at.start].strip_suffix('.').is_some_and(|before| before.ends_with(is_spaced))
        || text[at.end..].strip_prefix('.').is_some_and(|after| after.starts_with(|c: char| c.is_ascii_lowercase()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_words_and_whole_addresses_go() {
        let words = Words::new(&["Al", "山田", "(a+b)", "ann@example.com"].map(String::from)).unwrap();
        assert_eq!(words.erase_in("AL called, also 山田さん (a+b)"), "[erased] called, also [erased]さん [erased]");
        assert_eq!(words.erase_in("For Ann@example.com."), "For [erased].");
        let others = "jo.ann@example.com, ann@example.com.au";
        assert_eq!(words.erase_in(others), others);
    }
}
