//! `holdfast doctor`: one line for each thing that a deployment depends on, and a remedy for each failure.

mod report;
mod services;
mod stripe;
mod webhooks;

use std::process::ExitCode;

use anyhow::ensure;
use billing::Currency;
use gateway::exercise::{self, Trial, Verdict};
use gateway::{Platform, Stripe};

use self::report::{Health, Report};
use crate::settings::{self, Source};

/// What the exercise holds, in multiples of the minimum charge.
const EXERCISE_MINIMUMS: i64 = 100;

pub async fn run(source: &Source, exercises: bool) -> anyhow::Result<ExitCode> {
    let is_live = source.read(settings::stripe).is_ok_and(|stripe| stripe.is_live());
    ensure!(!(exercises && is_live), "--exercise moves money, so it refuses a live STRIPE_SECRET_KEY; use a test key");

    let report = Report::new(source);
    report.check("settings", services::settings(source)).await;
    settings::warnings(source).into_iter().for_each(|warning| report.line("settings", Health::Note(warning)));
    report.check("PostgreSQL", services::postgres(source)).await;
    report.check("Redis", services::redis(source)).await;
    report.check("storage", services::storage(source)).await;
    report.check("mail", services::mail(source)).await;
    report.check("login keys", services::login(source)).await;
    report.check("fraud", async { fraud(source, is_live) }).await;
    match stripe::examine(source, &report).await {
        Some((stripe, platform)) if exercises => exercise(source, &report, &stripe, &platform).await,
        None if exercises => {
            report.line("exercise", Health::skipped("it needs a key that can read the platform's account"))
        }
        _ => {}
    }
    report.finish()
}

fn fraud(source: &Source, is_live: bool) -> anyhow::Result<Health> {
    let (rules, payouts) = source.read(|all| settings::fraud_rules(all).zip(settings::payout_rules(all)))?;
    let reviewed = if rules.reviews_payouts { "are reviewed" } else { "are not reviewed" };
    Ok(match rules.caution(payouts.hold_days).filter(|_| is_live) {
        Some(caution) => Health::Note(caution.into()),
        None => Health::Good(format!("earnings are held for {} days, and payouts {reviewed}", payouts.hold_days)),
    })
}

async fn exercise(source: &Source, report: &Report, stripe: &Stripe, platform: &Platform) {
    let amount = platform.default_currency.parse().unwrap_or(Currency::USD).minimum_charge() * EXERCISE_MINIMUMS;
    exercise::run(stripe, platform, amount, &|Trial { claim, verdict }| match verdict {
        Verdict::Held => report.trial("held", claim, ""),
        Verdict::Differs(how) => report.trial("differs", claim, &format!("{how}. Holdfast handles that.")),
        Verdict::Failed(why) => report.trial(report::FAILED, claim, &why),
    })
    .await;
    report.check("ledger", book(source)).await;
}

/// The exercise has moved the balance at Stripe, which the audit compares.
async fn book(source: &Source) -> anyhow::Result<Health> {
    let Ok(context) = async { crate::services::context(&source.read(settings::shared)?).await }.await else {
        return Ok(Health::skipped("reconciliation will book what the exercise moved"));
    };
    if !billing::deployment::is_caught_up(&context.db).await? {
        return Ok(Health::skipped("a worker will book what the exercise moved, once it has caught up"));
    }
    jobs::balance::book_now(&context).await?;
    Ok(Health::Good("what the exercise moved is booked".into()))
}
