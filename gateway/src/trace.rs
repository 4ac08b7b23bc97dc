//! Stripe is the second copy of the record. Whatever is made there carries the deployment's id, and
//! a trace: JSON from which it can be booked again, cut to the length of a metadata value.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Metadata, Stripe};

const DEPLOYMENT_FIELD: &str = "holdfast_deployment";
const VALUE_CHARACTERS: usize = 500;
/// Stripe takes 50 fields. A longer trace is left out, and its object cannot be recovered.
const PARTS_MAX: usize = 40;

/// An object has one trace from when it was made, and a capture adds another.
#[derive(Clone, Copy)]
pub enum Step {
    Creation,
    Capture,
}

impl Step {
    fn field(self, part: usize) -> String {
        format!("holdfast_{}_{part}", if matches!(self, Self::Capture) { "capture" } else { "trace" })
    }

    fn write(self, trace: &impl Serialize) -> Metadata {
        // A value that began or ended with a space might be trimmed.
        let json: Vec<char> =
            serde_json::to_string(trace).unwrap_or_default().replace(' ', "\\u0020").chars().collect();
        let parts = json.chunks(VALUE_CHARACTERS).map(String::from_iter);
        if parts.len() > PARTS_MAX {
            tracing::warn!("a trace is too long for Stripe's metadata, and is left out");
            return Metadata::new();
        }
        parts.zip(1..).map(|(text, part)| (self.field(part), text)).collect()
    }

    /// The update that puts `trace` in place of the one in `metadata`, unless it is too long. An empty value removes a part.
    pub(crate) fn overwrite(self, metadata: &Metadata, trace: &impl Serialize) -> Option<Metadata> {
        let new = Some(self.write(trace)).filter(|new| !new.is_empty())?;
        let old = (1..).map(|part| self.field(part)).take_while(|field| metadata.contains_key(field));
        Some(old.map(|field| (field, String::new())).chain(new).collect())
    }

    pub fn read<Trace: DeserializeOwned>(self, metadata: &Metadata) -> Option<Trace> {
        let json: String = (1..).map_while(|part| metadata.get(&self.field(part)).map(String::as_str)).collect();
        serde_json::from_str(&json).ok()
    }
}

impl Stripe {
    /// The same client, which puts this id on all that it makes.
    pub fn for_deployment(mut self, id: String) -> Self {
        self.stamp.insert(DEPLOYMENT_FIELD.into(), id);
        self
    }

    /// The same client, which puts this trace on what it makes or captures.
    pub fn tracing(&self, step: Step, trace: &impl Serialize) -> Self {
        let mut stripe = self.clone();
        stripe.stamp.extend(step.write(trace));
        stripe
    }

    /// Whether this deployment made the object. Nothing is known of one that names none.
    pub fn has_made(&self, metadata: &Metadata) -> Option<bool> {
        metadata.get(DEPLOYMENT_FIELD).map(|maker| Some(maker) == self.stamp.get(DEPLOYMENT_FIELD))
    }

    pub(crate) fn stamped(&self, mut metadata: Metadata) -> Metadata {
        metadata.extend(self.stamp.clone());
        metadata
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn any_text_fits_stripes_limits_and_reads_back(text in "(\\PC| |\"|\\\\){0,1500}") {
            let metadata = Step::Creation.write(&text);
            prop_assert!(metadata.values().all(|value| value.chars().count() <= 500 && !value.contains(' ')));
            prop_assert_eq!(Step::Creation.read::<String>(&metadata), Some(text));
            prop_assert_eq!(Step::Capture.read::<String>(&metadata), None);
        }
    }
}
