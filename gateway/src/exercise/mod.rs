//! Puts what Holdfast assumes of Stripe to the test, with a test key and the requests that its jobs send.
//!
//! Nothing that is made here names a call, a payment or a payout, so no worker takes it for its own.

mod cards;
mod debits;
mod payouts;

use std::sync::{Mutex, PoisonError};
use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::Value;
use stripe_client_core::StripeMethod;

use crate::{Attempt, Metadata, Platform, Result, Stripe, StripeError};

const DESCRIPTION: &str = "A trial by holdfast doctor";

pub enum Verdict {
    Held,
    /// Stripe does otherwise, in a way that Holdfast handles.
    Differs(String),
    Failed(String),
}

pub struct Trial {
    pub claim: &'static str,
    pub verdict: Verdict,
}

pub struct Exercise<'a> {
    stripe: &'a Stripe,
    platform: &'a Platform,
    /// Well above Stripe's minimum, in the platform's currency.
    amount_minor: i64,
    /// Unix time.
    began: i64,
    report: &'a (dyn Fn(Trial) + Sync),
    /// The paths of what is deleted at the end, whatever has failed.
    to_delete: Mutex<Vec<String>>,
}

/// Does nothing with a live key.
pub async fn run(stripe: &Stripe, platform: &Platform, amount_minor: i64, report: &(dyn Fn(Trial) + Sync)) {
    let began = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs().cast_signed());
    let stripe = &stripe.clone().describing(DESCRIPTION.into());
    let exercise = Exercise { stripe, platform, amount_minor, began, report, to_delete: Mutex::default() };
    if stripe.is_live() {
        return exercise.say("the key is a test key", Verdict::Failed("use a test key".into()));
    }
    exercise.cards().await;
    exercise.test("a bank debit is in the balance while it is processing", exercise.debit()).await;
    exercise.payouts().await;
    for path in exercise.to_delete.lock().map(|mut paths| std::mem::take(&mut *paths)).unwrap_or_default() {
        match exercise.delete(&path).await {
            Ok(()) | Err(StripeError::Refused(_)) => {}
            Err(error) => exercise.say("all that was made is deleted", Verdict::Failed(format!("{path}: {error}"))),
        }
    }
}

fn expect(holds: bool, otherwise: impl ToString) -> Verdict {
    if holds { Verdict::Held } else { Verdict::Failed(otherwise.to_string()) }
}

fn either(holds: bool, otherwise: impl ToString) -> Verdict {
    if holds { Verdict::Held } else { Verdict::Differs(otherwise.to_string()) }
}

fn label() -> Metadata {
    [("made_by".into(), "holdfast doctor".into())].into()
}

fn new_key() -> String {
    format!("doctor:{:032x}", rand::random::<u128>())
}

impl Exercise<'_> {
    fn say(&self, claim: &'static str, verdict: Verdict) {
        (self.report)(Trial { claim, verdict });
    }

    async fn test(&self, claim: &'static str, trial: impl Future<Output = Result<Verdict>>) {
        self.say(claim, trial.await.unwrap_or_else(|error| Verdict::Failed(error.to_string())));
    }

    /// For a step that later ones build on.
    async fn need<T>(&self, claim: &'static str, step: impl Future<Output = Result<T>>) -> Option<T> {
        let done = step.await;
        self.say(claim, done.as_ref().map_or_else(|error| Verdict::Failed(error.to_string()), |_| Verdict::Held));
        done.ok()
    }

    fn attempt(&self) -> Attempt {
        Attempt { key: new_key(), since: self.began, now: self.began }
    }

    async fn post(&self, path: &str, form: &[(&str, &str)]) -> Result<Value> {
        self.stripe.write(&new_key()).send_form(StripeMethod::Post, path, form).await
    }

    fn delete_later(&self, path: String) {
        self.to_delete.lock().unwrap_or_else(PoisonError::into_inner).push(path);
    }

    async fn delete(&self, path: &str) -> Result<()> {
        self.to_delete.lock().unwrap_or_else(PoisonError::into_inner).retain(|known| known != path);
        self.stripe.read().send_form(StripeMethod::Delete, path, &[]).await.map(drop)
    }
}
