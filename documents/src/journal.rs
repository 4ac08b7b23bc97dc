//! A plain-text journal, as hledger reads it.

use std::fs::File;
use std::io::{BufWriter, Write};

use chrono::NaiveDate;
use rust_decimal::Decimal;

use crate::Result;

pub struct Journal(BufWriter<File>);

impl Journal {
    /// Each top-level account has its hledger type, such as `A` for an asset.
    pub fn new(file: File, accounts: impl IntoIterator<Item = (&'static str, char)>) -> Result<Self> {
        let mut out = BufWriter::with_capacity(1 << 18, file);
        writeln!(out, "decimal-mark .\n")?;
        accounts.into_iter().try_for_each(|(name, kind)| writeln!(out, "account {name}  ; type: {kind}"))?;
        Ok(Self(out))
    }

    pub fn transaction(&mut self, day: NaiveDate, description: &str) -> Result {
        let words: Vec<String> = description.split(' ').map(inert).collect();
        Ok(writeln!(self.0, "\n{day} {}", words.join(" "))?)
    }

    /// A debit is positive.
    pub fn posting(&mut self, account: &str, owner: Option<&str>, amount: Decimal, currency: &str) -> Result {
        let owner = owner.map(|owner| format!(":{}", inert(owner))).unwrap_or_default();
        Ok(writeln!(self.0, "    {account}{owner}  {amount} {currency}")?)
    }

    pub fn finish(mut self) -> Result {
        Ok(self.0.flush()?)
    }
}

/// Spaces, colons, semicolons, brackets and line breaks all mean something here, so such bytes are written as in a URL.
fn inert(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for byte in text.bytes() {
        match byte {
            _ if byte.is_ascii_alphanumeric() || b"-_.@".contains(&byte) => plain.push(byte.into()),
            _ => plain.push_str(&format!("%{byte:02X}")),
        }
    }
    plain
}
