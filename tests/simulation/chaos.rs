//! The processes under test, and what is done to them.

use std::sync::{Arc, Mutex};

use nix::sys::signal::Signal;
use rand::RngExt;
use rand::rngs::StdRng;

use crate::harness::*;

const STRIPE_FAULTS: [&str; 6] = ["lost_response", "error_before", "error_after", "error_stored", "rate_limit", "slow"];
const PATHS: [&str; 7] =
    ["/payment_intents", "/capture", "/cancel", "/transfers", "/payouts", "/refunds", "/reversals"];
const WEBHOOK_MODES: [&str; 3] = ["drop", "duplicate", "shuffle"];

/// The kinds of fault. They come in turn, so a run with this many has one of each.
pub const KINDS: u32 = 17;

pub struct Fleet {
    pub api_url: Arc<Mutex<String>>,
    api: Process,
    workers: Vec<Process>,
    frozen: Option<Process>,
    stripe: String,
}

/// Routes give up waiting early, so that 202s and 503s are part of the mix.
async fn start_api(app: &TestApp) -> (Process, String) {
    app.api(&[("JOB_WAIT_SECONDS", "1")]).await
}

impl Fleet {
    pub async fn start(app: &TestApp, stripe: String) -> Self {
        let (api, url) = start_api(app).await;
        let mut fleet = Self { api_url: Arc::new(Mutex::new(url)), api, workers: Vec::new(), frozen: None, stripe };
        fleet.replace_workers(app);
        fleet
    }

    pub async fn strike(&mut self, app: &TestApp, count: u32, random: &mut StdRng) {
        let victim = random.random_range(0..3);
        match count % KINDS {
            0 | 8 if victim < self.workers.len() => self.workers.remove(victim).kill(),
            2 if victim < self.workers.len() => {
                // The one that was frozen before wakes up, long after its leases ran out.
                self.thaw();
                self.frozen.insert(self.workers.remove(victim)).signal(Signal::SIGSTOP);
            }
            0 | 2 | 8 => {}
            4 => {
                self.api.stop(Signal::SIGKILL);
                let (api, url) = start_api(app).await;
                (self.api, *self.api_url.lock().unwrap()) = (api, url);
            }
            6 => drop(app.redis::<()>(&["FLUSHALL"]).await),
            10 => drop(app.redis::<()>(&["SHUTDOWN", "NOSAVE"]).await),
            12 => app.restart_postgres().await,
            // An outage, which starts in mid-round so that some outcomes are unknown throughout.
            16 => self.workers.clear(),
            turn @ 13..=15 => app.webhooks(WEBHOOK_MODES[(turn + count / KINDS) as usize % 3]).await,
            turn => {
                for _ in 0..3 {
                    app.fault(
                        PATHS[random.random_range(0..PATHS.len())],
                        STRIPE_FAULTS[turn as usize / 2],
                        random.random_range(1..=4),
                    )
                    .await;
                }
            }
        }
    }

    /// Replaces the workers that are gone, unless all are. Returns whether there is an outage.
    pub async fn recover(&mut self, app: &TestApp) -> bool {
        let is_outage = self.workers.is_empty();
        if !is_outage {
            self.replace_workers(app);
        }
        is_outage
    }

    pub async fn end_outage(&mut self, app: &TestApp) {
        self.thaw();
        self.replace_workers(app);
        app.webhooks("normal").await;
        app.settle().await;
    }

    pub async fn calm(&mut self, app: &TestApp) {
        for path in PATHS {
            app.fault(path, "slow", 0).await;
        }
        self.end_outage(app).await;
    }

    fn thaw(&mut self) {
        self.workers.extend(self.frozen.take().inspect(|worker| worker.signal(Signal::SIGCONT)));
    }

    fn replace_workers(&mut self, app: &TestApp) {
        self.workers.retain_mut(|worker| !worker.has_ended());
        while self.workers.len() < 3 {
            self.workers.push(app.spawn(app.command(&["worker"]).env("STRIPE_API_BASE", &self.stripe)));
        }
    }
}
