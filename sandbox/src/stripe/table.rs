//! Objects by id. Ids sort in order of creation, and every change is noted for the journal.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::error::{Error, Result};
use super::params::Params;

pub struct Table<T> {
    noun: &'static str,
    rows: BTreeMap<String, T>,
    changed: BTreeSet<String>,
}

impl<T: Serialize + DeserializeOwned> Table<T> {
    pub fn new(noun: &'static str) -> Self {
        Self { noun, rows: BTreeMap::new(), changed: BTreeSet::new() }
    }

    pub fn get(&self, id: &str) -> Result<&T> {
        self.rows.get(id).ok_or_else(|| Error::missing(self.noun, id))
    }

    pub fn get_mut(&mut self, id: &str) -> Result<&mut T> {
        let row = self.rows.get_mut(id).ok_or_else(|| Error::missing(self.noun, id))?;
        self.changed.insert(id.to_owned());
        Ok(row)
    }

    pub fn put(&mut self, id: &str, row: T) {
        self.changed.insert(id.to_owned());
        self.rows.insert(id.to_owned(), row);
    }

    pub fn remove(&mut self, id: &str) -> Option<T> {
        self.changed.insert(id.to_owned());
        self.rows.remove(id)
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&String, &T)> {
        self.rows.iter()
    }

    /// A page of a Stripe list, newest first. `created` gives the time of a row that matches.
    pub fn list(
        &self,
        params: &mut Params,
        created: impl Fn(&T) -> Option<i64>,
        render: impl Fn(&T) -> Value,
    ) -> Result<Value> {
        let limit = params.integer("limit")?.unwrap_or(10);
        if !(1..=100).contains(&limit) {
            return Err(Error::parameter("parameter_invalid_integer", "limit", "limit must be between 1 and 100"));
        }
        let from = params
            .integer("created[gte]")?
            .max(params.integer("created[gt]")?.map(|time| time + 1))
            .unwrap_or(i64::MIN);
        let until =
            params.integer("created[lte]")?.or(params.integer("created[lt]")?.map(|time| time - 1)).unwrap_or(i64::MAX);
        let after = params.text("starting_after");
        params.finish()?;
        after.as_deref().map(|id| self.get(id)).transpose()?;

        let older = self.rows.range((Bound::Unbounded, after.map_or(Bound::Unbounded, Bound::Excluded)));
        let mut matching =
            older.rev().map(|(_, row)| row).filter(|row| created(row).is_some_and(|at| (from..=until).contains(&at)));
        let data: Vec<Value> = matching.by_ref().take(limit.unsigned_abs() as usize).map(render).collect();
        Ok(
            json!({ "object": "list", "data": data, "has_more": matching.next().is_some(), "url": format!("/v1/{}s", self.noun) }),
        )
    }

    /// Appends a journal line for each row that changed. A deleted row is written as null.
    pub fn note_changes(&mut self, table: &str, journal: &mut Vec<u8>) -> serde_json::Result<()> {
        for id in std::mem::take(&mut self.changed) {
            serde_json::to_writer(&mut *journal, &(table, &id, self.rows.get(&id)))?;
            journal.push(b'\n');
        }
        Ok(())
    }

    pub fn restore(&mut self, id: &str, row: Value) -> serde_json::Result<()> {
        match serde_json::from_value(row)? {
            Some(row) => self.put(id, row),
            None => drop((self.rows.remove(id), self.changed.remove(id))),
        }
        Ok(())
    }
}
