//! Where settings come from, and a reader that collects every problem before it gives up.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use anyhow::{Context, bail};

#[derive(Clone, Default)]
pub struct Source(pub BTreeMap<String, String>);

impl Source {
    pub fn environment() -> Self {
        Self(
            std::env::vars_os()
                .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
                .collect(),
        )
    }

    /// The environment, and under it `.env` if there is one.
    pub fn load() -> anyhow::Result<Self> {
        let mut settings = match std::fs::read(".env") {
            Ok(file) => read_dotenv(&file)?,
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => BTreeMap::new(),
            Err(error) => return Err(error).context("cannot read .env"),
        };
        settings.extend(Self::environment().0);
        Ok(Self(settings))
    }

    /// Builds settings, or names everything that is missing or malformed.
    pub fn read<T>(&self, build: impl FnOnce(&Reader) -> Option<T>) -> anyhow::Result<T> {
        self.read_listing(build).map(|(settings, _)| settings)
    }

    /// Also returns every setting that was read, with its default if it was not given.
    pub fn read_listing<T>(
        &self,
        build: impl FnOnce(&Reader) -> Option<T>,
    ) -> anyhow::Result<(T, BTreeMap<String, String>)> {
        let reader = Reader { source: self, problems: RefCell::default(), seen: RefCell::default() };
        let (settings, problems) = (build(&reader), reader.problems.into_inner());
        match settings {
            Some(settings) if problems.is_empty() => Ok((settings, reader.seen.into_inner())),
            _ => {
                let lines: String = problems.iter().map(|(name, problem)| format!("\n  {name}: {problem}")).collect();
                bail!("these settings need fixing:{lines}")
            }
        }
    }
}

fn read_dotenv(file: &[u8]) -> anyhow::Result<BTreeMap<String, String>> {
    let text = str::from_utf8(file).ok().filter(|text| !text.contains('\0')).context(".env must be saved as UTF-8")?;
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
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

/// Each method returns nothing, and notes why, if the setting is unusable. No message quotes a value.
pub struct Reader<'a> {
    source: &'a Source,
    problems: RefCell<BTreeMap<String, String>>,
    seen: RefCell<BTreeMap<String, String>>,
}

impl Reader<'_> {
    pub fn complain(&self, name: &str, problem: impl Display) {
        self.problems.borrow_mut().insert(name.to_owned(), problem.to_string());
    }

    pub fn is_set(&self, name: &str) -> bool {
        self.given(name).is_some()
    }

    fn given(&self, name: &str) -> Option<&str> {
        self.source.0.get(name).map(|value| value.trim()).filter(|value| !value.is_empty())
    }

    /// Parses the value, or `default` if there is none. An empty default means "not set".
    pub fn with<T, E: Display>(
        &self,
        name: &str,
        default: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        let text = self.given(name).unwrap_or(default);
        self.seen.borrow_mut().insert(name.to_owned(), text.to_owned());
        (!text.is_empty()).then(|| parse(text))?.map_err(|problem| self.complain(name, problem)).ok()
    }

    pub fn required_with<T, E: Display>(&self, name: &str, parse: impl FnOnce(&str) -> Result<T, E>) -> Option<T> {
        if !self.is_set(name) {
            self.complain(name, "is not set");
        }
        self.with(name, "", parse)
    }

    pub fn required<T: FromStr<Err: Display>>(&self, name: &str) -> Option<T> {
        self.required_with(name, str::parse)
    }

    pub fn or<T: FromStr<Err: Display>>(&self, name: &str, default: &str) -> Option<T> {
        self.with(name, default, str::parse)
    }

    pub fn optional<T: FromStr<Err: Display>>(&self, name: &str) -> Option<T> {
        self.or(name, "")
    }

    pub fn number<T: FromStr + PartialOrd + Display>(
        &self,
        name: &str,
        default: T,
        range: RangeInclusive<T>,
    ) -> Option<T> {
        self.with(name, &default.to_string(), |text| {
            let number = text.parse().ok().filter(|number| range.contains(number));
            number.ok_or_else(|| format!("must be a whole number from {} to {}", range.start(), range.end()))
        })
    }

    /// A comma-separated list, empty if it is not set.
    pub fn list<T, E: Display>(&self, name: &str, parse: impl Fn(&str) -> Result<T, E>) -> Vec<T> {
        let items = |text: &str| text.split(',').map(str::trim).filter(|item| !item.is_empty()).map(&parse).collect();
        self.with::<_, E>(name, "", items).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dotenv_files_are_read_as_people_save_them() {
        let file = "\u{feff}A=1\r\n# note\r\nexport B=\"two words\"\r\n\r\nC='x$y' # why\r\n";
        let expected = [("A", "1"), ("B", "two words"), ("C", "x$y")].map(|(name, value)| (name.into(), value.into()));
        assert_eq!(read_dotenv(file.as_bytes()).unwrap(), expected.into());
    }

    #[test]
    fn a_bad_line_is_named_and_not_quoted() {
        let message = read_dotenv(b"A=1\nKEY=sk_live two\n").unwrap_err().to_string();
        assert!(message.starts_with(".env, line 2:") && !message.contains("sk_live"), "{message}");
    }
}
