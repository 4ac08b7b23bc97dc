//! Where settings come from, and a reader that collects every problem before it gives up.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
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
        let environment = Self::environment().0;
        let mut settings = match std::fs::read(".env") {
            Ok(file) => super::dotenv::read(&file, &environment)?,
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => BTreeMap::new(),
            Err(error) => return Err(error).context("cannot read .env"),
        };
        settings.extend(environment);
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
        let reader = Reader::of(self);
        let (settings, problems) = (build(&reader), reader.problems.into_inner());
        match settings {
            Some(settings) if problems.is_empty() => Ok((settings, reader.seen.into_inner())),
            _ => {
                let lines: String = problems.iter().map(|(name, problem)| format!("\n  {name}: {problem}")).collect();
                bail!("these settings need fixing:{lines}")
            }
        }
    }

    /// What `read_all` warns of, and the names that it never asks for but that look like one of its own.
    pub(super) fn warnings(&self, read_all: impl FnOnce(&Reader)) -> Vec<String> {
        let reader = Reader::of(self);
        read_all(&reader);
        let known = reader.asked.into_inner();
        let misspelt = self.0.keys().filter(|name| !known.contains(*name)).filter_map(|name| {
            let distances = known.iter().map(|known| (strsim::osa_distance(&name.to_uppercase(), known), known));
            // Two letters off `PORT` is `HOST`.
            let (_, meant) = distances.filter(|(distance, known)| *distance <= (known.len() / 4).min(2)).min()?;
            Some(format!("{name} is not a setting, and is ignored; did you mean {meant}?"))
        });
        reader.warnings.into_inner().into_iter().chain(misspelt).collect()
    }
}

/// Each method returns nothing, and notes why, if the setting is unusable. No message quotes a value.
pub struct Reader<'a> {
    source: &'a Source,
    problems: RefCell<BTreeMap<String, String>>,
    seen: RefCell<BTreeMap<String, String>>,
    asked: RefCell<BTreeSet<String>>,
    warnings: RefCell<BTreeSet<String>>,
}

impl<'a> Reader<'a> {
    fn of(source: &'a Source) -> Self {
        let (problems, seen, asked, warnings) = Default::default();
        Self { source, problems, seen, asked, warnings }
    }

    pub fn warn(&self, warning: &str) {
        self.warnings.borrow_mut().insert(warning.into());
    }

    pub fn complain(&self, name: &str, problem: impl Display) {
        self.problems.borrow_mut().insert(name.to_owned(), problem.to_string());
    }

    pub fn is_set(&self, name: &str) -> bool {
        self.given(name).is_some()
    }

    fn given(&self, name: &str) -> Option<&str> {
        self.asked.borrow_mut().insert(name.to_owned());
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
