//! `.env` files, as people save them.

use std::collections::BTreeMap;

use anyhow::{Context, bail};

pub fn read(file: &[u8], environment: &BTreeMap<String, String>) -> anyhow::Result<BTreeMap<String, String>> {
    let text = str::from_utf8(file).ok().filter(|text| !text.contains('\0')).context(".env must be saved as UTF-8")?;
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    let text = settle_dollars(&text, environment);
    let mut settings = BTreeMap::new();
    for entry in dotenvy::from_read_iter(text.as_bytes()) {
        match entry {
            Ok((name, value)) => drop(settings.insert(name, value)),
            // The library's message quotes the line, which may hold a secret.
            Err(dotenvy::Error::LineParse(line, _)) => {
                let number = text.find(line.trim()).map_or(0, |at| text[..at].matches('\n').count()) + 1;
                bail!(".env, line {number}: must be NAME=value, with quotes around a value that has spaces")
            }
            Err(error) => return Err(error).context("cannot read .env"),
        }
    }
    Ok(settings)
}

/// The library drops a `$NAME` that is not set, and ends a name at `_`. So each `$` is escaped, or given braces.
fn settle_dollars(text: &str, environment: &BTreeMap<String, String>) -> String {
    let (mut settled, mut above, mut quote) = (String::new(), Vec::new(), None);
    for line in text.split_inclusive('\n') {
        let starts_entry = quote.is_none() && !line.trim_start().starts_with('#');
        let entry = line.split_once('=').filter(|_| starts_entry).and_then(|(name, _)| name.split_whitespace().last());
        let mut rest = line;
        while let Some(next) = rest.chars().next() {
            let mut taken = next.len_utf8();
            match (quote, next) {
                (Some(open), _) if open == next => quote = None,
                (Some('\''), _) => {}
                (None, '\'' | '"') => quote = Some(next),
                (None, '#') if settled.is_empty() || settled.ends_with(char::is_whitespace) => taken = rest.len(),
                (_, '\\') => taken += rest[1..].chars().next().map_or(0, char::len_utf8),
                (_, '$') => match reference(rest) {
                    Some((name, after)) if environment.contains_key(name) || above.contains(&name) => {
                        settled.extend(["${", name, "}"]);
                        rest = after;
                        continue;
                    }
                    _ => settled.push('\\'),
                },
                _ => {}
            }
            settled.push_str(&rest[..taken]);
            rest = &rest[taken..];
        }
        above.extend(entry);
    }
    settled
}

/// The name in the `$NAME` or `${NAME}` that `text` starts with, and what follows it.
fn reference(text: &str) -> Option<(&str, &str)> {
    if let Some(braced) = text.strip_prefix("${") {
        return braced.split_once('}');
    }
    let bare = text.strip_prefix('$')?;
    Some(bare.split_at(bare.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(bare.len())))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(file: &str) -> Vec<String> {
        read(file.as_bytes(), &BTreeMap::new()).unwrap().into_values().collect()
    }

    #[test]
    fn files_are_read_as_people_save_them() {
        let file = "\u{feff}A=1\r\n# it's a note\r\nexport B=\"two words\"\r\n\r\nC='x$y' # why\r\n";
        assert_eq!(values(file), ["1", "two words", "x$y"]);
    }

    #[test]
    fn only_a_name_that_is_set_is_expanded() {
        let file = "A_1=x\nB=Ca$hbox\nC=\"$A_1\"\nD=${A_1}y$$\nE='$A_1'\nF=\\$A_1\nG=\"${no} $G\n$é\"\n# H=1\nI=a#$H";
        assert_eq!(values(file), ["x", "Ca$hbox", "x", "xy$$", "$A_1", "$A_1", "${no} $G\n$é", "a#$H"]);
    }

    #[test]
    fn a_bad_line_is_named_and_not_quoted() {
        let message = read(b"A=1\nKEY=sk_live two\n", &BTreeMap::new()).unwrap_err().to_string();
        assert!(message.starts_with(".env, line 2:") && !message.contains("sk_live"), "{message}");
    }
}
