//! Form parameters. A handler takes those it knows, and like Stripe refuses what is left over.

use std::collections::BTreeMap;

use super::error::{Error, Result};

pub const METADATA_KEYS_MAX: usize = 50;

pub type Metadata = BTreeMap<String, String>;

#[derive(Clone)]
pub struct Params(Vec<(String, String)>);

impl Params {
    pub fn parse(query: &str, body: &[u8]) -> Self {
        Self(
            [query.as_bytes(), body]
                .into_iter()
                .flat_map(|part| url::form_urlencoded::parse(part).into_owned())
                .collect(),
        )
    }

    /// The same for equal parameters in any order.
    pub fn canonical(&self) -> String {
        let mut pairs = self.0.clone();
        pairs.sort();
        format!("{pairs:?}")
    }

    pub fn text(&mut self, name: &str) -> Option<String> {
        self.0.extract_if(.., |(key, _)| key == name).last().map(|(_, value)| value).filter(|value| !value.is_empty())
    }

    pub fn required(&mut self, name: &str) -> Result<String> {
        self.text(name).ok_or_else(|| missing(name))
    }

    pub fn integer(&mut self, name: &str) -> Result<Option<i64>> {
        let invalid =
            |text: &str| Error::parameter("parameter_invalid_integer", name, format!("Invalid integer: {text}"));
        // One digit more than the largest amount of any currency, which is refused as that.
        let parse = |text: &str| text.parse().ok().filter(|number: &i64| number.unsigned_abs() < 10_u64.pow(13));
        self.text(name).map(|text| parse(&text).ok_or_else(|| invalid(&text))).transpose()
    }

    pub fn amount(&mut self, name: &str) -> Result<Option<i64>> {
        match self.integer(name)? {
            Some(..1) => Err(Error::parameter(
                "parameter_invalid_integer",
                name,
                "This value must be greater than or equal to 1.",
            )),
            amount => Ok(amount),
        }
    }

    pub fn required_amount(&mut self) -> Result<(i64, String)> {
        Ok((self.amount("amount")?.ok_or_else(|| missing("amount"))?, self.required("currency")?.to_lowercase()))
    }

    pub fn flag(&mut self, name: &str) -> Result<bool> {
        Ok(self.choice(name, &["true", "false"])?.as_deref() == Some("true"))
    }

    pub fn choice(&mut self, name: &str, choices: &[&str]) -> Result<Option<String>> {
        match self.text(name).map(|text| text.to_lowercase()) {
            Some(text) if !choices.contains(&text.as_str()) => Err(Error::parameter(
                "parameter_invalid",
                name,
                format!("Invalid {name}: must be one of {}", choices.join(", ")),
            )),
            text => Ok(text),
        }
    }

    /// Every `name[key]`.
    pub fn nested(&mut self, name: &str) -> Vec<(String, String)> {
        let inner = |key: &str| Some(key.strip_prefix(name)?.strip_prefix('[')?.strip_suffix(']')?.to_owned());
        let taken = self.0.extract_if(.., |(key, _)| inner(key).is_some());
        taken.filter_map(|(key, value)| Some((inner(&key)?, value))).collect()
    }

    pub fn list(&mut self, name: &str) -> Vec<String> {
        self.nested(name).into_iter().map(|(_, value)| value).collect()
    }

    pub fn metadata(&mut self) -> Result<Metadata> {
        // An empty value is how a form says "none".
        self.0.retain(|(key, value)| key != "metadata" || !value.is_empty());
        let metadata: Metadata = self.nested("metadata").into_iter().collect();
        if metadata.len() > METADATA_KEYS_MAX
            || metadata.iter().any(|(key, value)| key.chars().count() > 40 || value.chars().count() > 500)
        {
            return Err(Error::parameter(
                "parameter_invalid",
                "metadata",
                "Metadata holds 50 keys of 40 characters, with values of 500.",
            ));
        }
        Ok(metadata)
    }

    /// Takes the parameters by which intents choose payment methods. Returns whether one could redirect.
    pub fn payment_method_choice(&mut self) -> Result<bool> {
        if !self.list("payment_method_types").is_empty() {
            let code = "payment_method_types_no_longer_supported";
            return Err(Error::parameter(code, "payment_method_types", "Use allowed_payment_method_types instead."));
        }
        let allowed = self.list("allowed_payment_method_types");
        let automatic = self.flag("automatic_payment_methods[enabled]")?;
        let redirects = self.choice("automatic_payment_methods[allow_redirects]", &["always", "never"])?;
        if automatic && !allowed.is_empty() {
            let message = "allowed_payment_method_types cannot be combined with automatic_payment_methods.";
            return Err(Error::parameter("parameters_exclusive", "automatic_payment_methods", message));
        }
        Ok(allowed.is_empty() && redirects.as_deref() != Some("never"))
    }

    pub fn finish(&self) -> Result<()> {
        match self.0.first() {
            Some((name, _)) => {
                Err(Error::parameter("parameter_unknown", name, format!("Received unknown parameter: {name}")))
            }
            None => Ok(()),
        }
    }
}

fn missing(name: &str) -> Error {
    Error::parameter("parameter_missing", name, format!("Missing required param: {name}."))
}
