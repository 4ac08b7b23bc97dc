//! Warnings, reviews, blocks and suspensions under the same faults and restores.
//!
//! It is a run of its own, because `PAYOUT_REVIEW` changes the fate of every payout.

mod acts;
mod check;
mod model;

use std::cell::{RefCell, RefMut};
use std::time::Duration;

use futures::future::join_all;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use self::model::{CARDS, Seller};
use super::chaos::Fleet;
use super::model::Doubt;
use super::plan::{Fault, Step};
use super::platform::Platform;
use super::{proxy, run};
use crate::harness::*;

/// A platform on which each seller has an accomplice with a stolen card.
pub struct Scene<'a> {
    platform: Platform<'a>,
    sellers: Vec<RefCell<Seller>>,
}

/// Returns the differences, and how often each rule applied. Each seller does one thing in a round.
pub async fn play(steps: &[Step]) -> (Vec<String>, super::reach::Reach) {
    let app = &run::start_with(Setup::new().set("PAYOUT_REVIEW", "true"), 0).await;
    let mut fleet = Fleet::start(app, proxy::start(app, None).await, false).await;
    let platform = Platform::open(app, fleet.api_url.clone(), 0).await;
    let sellers = platform.hosts.iter().zip(CARDS).map(|(host, card)| Seller::new(&host.id, card).into()).collect();
    let (scene, mut backup) = (Scene { platform, sellers }, None);

    for round in steps.split_inclusive(|step| matches!(step, Step::Pass(_))) {
        scene.platform.see_whether_caught_up().await;
        let (mut seeds, mut faults) = (Vec::new(), Vec::new());
        for step in round {
            match *step {
                Step::Do(_, seed) => seeds.push(seed),
                Step::Backup | Step::BackupAtRest => backup = Some((app.backup(), scene.now())),
                Step::Strike(Fault::Restore, _) | Step::RestoreAtRest => {
                    if let Some((backup, taken_at)) = backup.take() {
                        scene.restore(&mut fleet, &backup, taken_at).await;
                    }
                }
                Step::Strike(fault, seed) if strikes(fault) => faults.push((fault, seed)),
                Step::Calm => scene.calm(&mut fleet).await,
                Step::Strike(..) | Step::Replicate | Step::Pass(_) => {}
            }
        }
        scene.round(&mut fleet, &seeds, &faults).await;
        if let Some(Step::Pass(seconds)) = round.last() {
            scene.platform.pass(*seconds).await;
        }
    }
    scene.wind_down(&mut fleet).await;
    scene.check_end().await;
    let model = scene.platform.model().clone();
    (model.differences, model.reach)
}

/// The others leave a refund or a payout to an admin, or need servers that this run does not start.
fn strikes(fault: Fault) -> bool {
    use Fault::*;
    !matches!(fault, RefusedRefunds | Shortage | PromoteReplica | RedisFailover | PostgresFailover)
}

impl Scene<'_> {
    fn seller(&self, index: usize) -> RefMut<'_, Seller> {
        self.sellers[index].borrow_mut()
    }

    fn now(&self) -> i64 {
        self.platform.model().now
    }

    async fn round(&self, fleet: &mut Fleet, seeds: &[u32], faults: &[(Fault, u32)]) {
        let app = self.platform.app;
        for (fault, _) in faults {
            let mut model = self.platform.model();
            model.end_calm();
            if *fault == Fault::RestartPostgres {
                model.doubt = Doubt::Possible;
            }
        }
        let acts = seeds.iter().take(CARDS.len()).enumerate().map(|(index, seed)| self.act(index, *seed));
        let strikes = async {
            for (fault, seed) in faults {
                let mut random = StdRng::seed_from_u64((*seed).into());
                tokio::time::sleep(Duration::from_millis(random.random_range(0..80))).await;
                fleet.strike(app, *fault, &mut random).await;
            }
        };
        tokio::join!(join_all(acts), strikes);
        for (fault, _) in faults {
            if let Fault::Outage(seconds) = fault {
                self.platform.pass(*seconds).await;
            }
        }
        fleet.replace_workers(app);
    }

    async fn calm(&self, fleet: &mut Fleet) {
        let Platform { app, .. } = self.platform;
        fleet.calm(app).await;
        self.platform.wait_until_caught_up().await;
        // Until every job that backs off has had its turn.
        self.platform.pass(minutes(61)).await;
        app.settle().await;
        app.reconcile().await;
        self.platform.model().begin_calm();
        for index in 0..CARDS.len() {
            self.learn_of_block(index).await;
            self.check_calm(index).await;
        }
    }

    /// As `docs/operations.md` asks, suspensions and blocks are repeated before money may leave.
    async fn restore(&self, fleet: &mut Fleet, backup: &Backup, taken_at: i64) {
        let Platform { app, .. } = self.platform;
        self.platform.model().end_calm();
        fleet.stop_all();
        app.restore(backup).await;
        self.platform.model().doubt = Doubt::Possible;
        self.forget_what_left_no_trace(taken_at).await;

        fleet.restart_api(app).await;
        fleet.replace_workers(app);
        self.platform.wait_until_caught_up().await;
        for index in 0..CARDS.len() {
            let is_suspended = self.seller(index).is_suspended();
            self.set_suspended(index, is_suspended).await;
        }
        self.platform.post(&app.admin, "/v1/admin/recovery/resume", json!({})).await;
        self.platform.model().reach.count("restores");
    }

    /// Every account is let go on, and every review decided.
    async fn wind_down(&self, fleet: &mut Fleet) {
        self.calm(fleet).await;
        self.platform.model().end_calm();
        for index in 0..CARDS.len() {
            let path = format!("/v1/accounts/{}", self.platform.hosts[index].id);
            self.platform.app.service.put(&path, json!({ "payout_schedule": "manual" })).await.ok();
            self.set_suspended(index, false).await;
            self.platform.app.treat(&self.platform.hosts[index].id, "unhold").await.ok();
        }
        for step in [0, 1, 1, 2, 3] {
            self.platform.pass(days(step) + 1).await;
            for index in 0..CARDS.len() {
                self.platform.app.settle().await;
                while self.decide(index, true).await.is_some() {}
            }
        }
        self.platform.app.reconcile().await;
        self.platform.expect_no_work_left().await;
    }
}
