//! Plays a list of steps.

use std::time::Duration;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::chaos::Fleet;
use super::check;
use super::model::{DAY, Doubt, Model};
use super::plan::{Fault, Operation, Step, has_failover, is_comparison_near};
use super::platform::{MEDDLED, Platform};
use super::proxy::{self, Sabotage};
use super::reach::Reach;
use crate::harness::*;

/// Rounds that pass with no worker, after the one in which they are killed.
const OUTAGE_ROUNDS: u32 = 2;

pub struct Report {
    /// Between the model, Stripe and Holdfast.
    pub differences: Vec<String>,
    pub reach: Reach,
    pub summary: String,
}

pub struct Run<'a> {
    app: &'a TestApp,
    pub fleet: Fleet,
    pub platform: Platform<'a>,
    sabotage: Option<Sabotage>,
    backup: Option<(Backup, Model)>,
    backup_at_rest: Option<(Backup, Model)>,
    replica: Option<(Postgres, Model)>,
    /// Rounds and then seconds until the workers are back.
    outage: Option<(u32, u32)>,
}

pub async fn start(hold_days: u32) -> TestApp {
    start_with(Setup::new(), hold_days).await
}

pub async fn start_with(setup: Setup, hold_days: u32) -> TestApp {
    let setup = setup.no_worker().set("LOG_LEVEL", "info").set("EARNINGS_HOLD_DAYS", &hold_days.to_string());
    let mut app = setup.set("RATE_LIMIT_USER", "0").set("RATE_LIMIT_ANONYMOUS", "0").start().await;
    // The checker reports it as differences instead.
    app.expects_damage = true;
    if std::env::var_os("HOLDFAST_KEEP").is_some() {
        app.dir.disable_cleanup(true);
        println!("its data and its log stay in {}", app.dir.path().display());
    }
    app
}

pub async fn play(steps: &[Step], hold_days: u32, sabotage: Option<Sabotage>) -> Report {
    let app = start(hold_days).await;
    let mut run = Run::open(&app, sabotage, has_failover(steps)).await;

    let mut rest = steps;
    for round in steps.split_inclusive(|step| matches!(step, Step::Pass(_))) {
        rest = &rest[round.len()..];
        run.platform.model().is_comparison_near = is_comparison_near(rest);
        run.round(round).await;
        if round.contains(&Step::Calm) {
            app.settle().await;
            run.fleet.use_switches(&app, has_failover(rest)).await;
        }
    }
    let (model, differences, reach) = run.finish().await;
    let count = |is_it: fn(&&Step) -> bool| steps.iter().filter(is_it).count();
    let (operations, faults) =
        (count(|step| matches!(step, Step::Do(..))), count(|step| matches!(step, Step::Strike(..))));
    let summary = format!(
        "{operations} operations, {faults} faults ({} restores, {} records compared), {} differences; {}; {}",
        model.restores,
        model.records_compared,
        differences.len(),
        model.summary(),
        reach.summary()
    );
    Report { differences, reach, summary }
}

impl<'a> Run<'a> {
    pub async fn open(app: &'a TestApp, sabotage: Option<Sabotage>, is_switched: bool) -> Self {
        let fleet = Fleet::start(app, proxy::start(app, sabotage).await, is_switched).await;
        let hold_days: i64 = app.env["EARNINGS_HOLD_DAYS"].parse().unwrap();
        let platform = Platform::open(app, fleet.api_url.clone(), hold_days * DAY).await;
        Self { app, fleet, platform, sabotage, backup: None, backup_at_rest: None, replica: None, outage: None }
    }

    pub async fn finish(&mut self) -> (Model, Vec<String>, Reach) {
        self.wind_down().await;
        let model = self.platform.model().clone();
        let (differences, reach) = check::differences(&self.platform, &model).await;
        (model, differences, reach)
    }
    async fn round(&mut self, steps: &[Step]) {
        self.platform.see_whether_caught_up().await;
        for step in steps {
            self.prepare(*step).await;
        }
        if self.sabotage == Some(Sabotage::RandomKeys) {
            self.app.fault("/transfers", "lost_response", 1).await;
        }
        let Self { app, fleet, platform, .. } = self;
        let work = steps.iter().filter_map(|step| match *step {
            Step::Do(operation, seed) => Some(platform.operate(operation, seed)),
            _ => None,
        });
        let strikes = async {
            for step in steps {
                if let Step::Strike(fault, seed) = *step {
                    let mut random = StdRng::seed_from_u64(seed.into());
                    tokio::time::sleep(Duration::from_millis(random.random_range(0..80))).await;
                    fleet.strike(app, fault, &mut random).await;
                }
            }
        };
        tokio::join!(futures::future::join_all(work), strikes);

        match &mut self.outage {
            Some((0, _)) => self.end_outage().await,
            Some((rounds, _)) => (*rounds, self.platform.model().is_outage) = (*rounds - 1, true),
            None => self.fleet.replace_workers(self.app),
        }
        if let Some(Step::Pass(seconds)) = steps.last() {
            self.platform.pass(*seconds).await;
            // Otherwise the next round races what has just fallen due, and rarely finds a hold to release.
            if seconds % 2 == 0 && self.outage.is_none() && self.platform.model().calm().is_none() {
                tokio::time::sleep(Duration::from_millis(200)).await;
            }
        }
    }

    /// What happens before a round's operations begin.
    async fn prepare(&mut self, step: Step) {
        match step {
            Step::Do(..) | Step::Pass(_) => {}
            Step::Backup => self.backup = Some((self.app.backup(), self.platform.model().clone())),
            Step::Replicate => {
                let then = self.platform.model().clone();
                self.replica = Some((self.app.lagging_replica().await, then));
            }
            Step::BackupAtRest => self.backup_at_rest = Some((self.app.backup(), self.platform.model().clone())),
            Step::RestoreAtRest => {
                // A shortened plan may have no calm here.
                let is_calm = self.platform.model().calm().is_some();
                if let Some((backup, then)) = self.backup_at_rest.take().filter(|_| is_calm) {
                    self.platform.restore_at_rest(&mut self.fleet, &backup, &then).await;
                }
            }
            Step::Calm => self.calm().await,
            Step::Strike(fault, seed) => {
                self.platform.model().end_calm();
                self.platform.model().has_lost_webhooks |= matches!(
                    fault,
                    Fault::Webhooks("drop") | Fault::RestartPostgres | Fault::Restore | Fault::PromoteReplica
                );
                if fault == Fault::Shortage {
                    self.platform.model().begin_shortage();
                } else if fault == Fault::RestartPostgres {
                    self.platform.model().doubt = Doubt::Possible;
                } else if fault == Fault::LateFees {
                    self.platform.model().fee_delay_seconds = 60 + seed % 600;
                    self.platform.tell_stripe().await;
                } else if let Fault::Outage(seconds) = fault {
                    self.outage.get_or_insert((OUTAGE_ROUNDS, seconds));
                } else if let Some((backup, then)) = self.backup.take_if(|_| fault == Fault::Restore) {
                    self.end_outage().await;
                    self.platform.restore(&mut self.fleet, &backup, &then, seed).await;
                } else if let Some((replica, then)) = self.replica.take_if(|_| fault == Fault::PromoteReplica) {
                    self.end_outage().await;
                    self.platform.fail_over(&mut self.fleet, replica, &then, seed).await;
                }
            }
        }
    }

    async fn end_outage(&mut self) {
        if let Some((_, seconds)) = self.outage.take() {
            self.platform.pass(seconds).await;
            self.platform.model().end_outage();
            self.fleet.resume(self.app).await;
            self.platform.operate(Operation::RepeatAdvance, 0).await;
        }
    }

    async fn calm(&mut self) {
        self.end_outage().await;
        self.platform.model().fee_delay_seconds = 0;
        self.platform.tell_stripe().await;
        self.fleet.calm(self.app).await;
        self.platform.wait_until_caught_up().await;
        self.platform.expect_recovery("ok").await;
        self.platform.reconcile().await;
        self.platform.expect_progress().await;
        let was_short = std::mem::take(&mut self.platform.model().is_short);
        if was_short {
            // Until the first payout in line is tried again.
            self.platform.pass(minutes(61)).await;
            self.app.settle().await;
        }
        self.platform.expect_hold().await;
        self.platform.resolve_payouts().await;
        self.platform.model().begin_calm();
    }

    /// Every call reaches its maximum, every stored failure expires, and every payout arrives.
    async fn wind_down(&mut self) {
        self.calm().await;
        self.platform.model().end_calm();
        for index in 0..MEDDLED {
            self.platform.set_switch(index, true, false).await;
            // Or else the last daily run would still be on its way.
            let path = format!("/v1/accounts/{}", self.platform.hosts[index].id);
            self.app.service.put(&path, json!({ "minimum_payout": 999_999 })).await.ok();
        }
        // Each step costs a reconciliation.
        for step in [1, 1, 1, 2, 2] {
            self.platform.pass(days(step) + 1).await;
            self.app.settle().await;
            self.platform.resolve_payouts().await;
        }
        self.platform.reconcile().await;
        self.platform.expect_no_work_left().await;
    }
}
