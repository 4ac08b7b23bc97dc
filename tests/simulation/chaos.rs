//! The processes under test, and what is done to them.

use std::ffi::OsStr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use nix::sys::signal::Signal;
use rand::RngExt;
use rand::rngs::StdRng;

use super::plan::Fault;
use crate::harness::*;

const PATHS: [&str; 7] =
    ["/payment_intents", "/capture", "/cancel", "/transfers", "/payouts", "/refunds", "/reversals"];

/// Each polls Redis 80 times a second, whether or not there is work.
const WORKERS: usize = 2;
/// As on a plan of 20 connections. Every further one has to plan each statement anew.
const POOL_SIZE: &str = "7";

pub struct Fleet {
    pub api_url: Arc<Mutex<String>>,
    api: Process,
    workers: Vec<Process>,
    frozen: Option<Process>,
    stripe: String,
    servers: Servers,
}

/// The fleet reaches both through a switch, but only around a failover: carrying every byte costs a tenth of a run.
struct Servers {
    is_switched: bool,
    postgres: Switch,
    redis: Switch,
    /// Those that were promoted, with their URLs. With none, the sandbox's is the primary.
    promoted: Vec<(Process, String)>,
}

impl Servers {
    fn settings(&self) -> Vec<(&str, &str)> {
        let switched = [("DATABASE_URL", &*self.postgres.url), ("REDIS_URL", &*self.redis.url)];
        switched.into_iter().filter(|_| self.is_switched).chain([("DATABASE_POOL_SIZE", POOL_SIZE)]).collect()
    }

    fn redis_primary<'a>(&'a self, app: &'a TestApp) -> &'a str {
        self.promoted.last().map_or(&app.env["REDIS_URL"], |(_, url)| url)
    }

    /// The sandbox starts its own again, empty and as a primary.
    async fn restart_redis(&mut self, app: &TestApp) {
        drop(app.redis::<()>(&["SHUTDOWN", "NOSAVE"]).await);
        self.redis.point_at(&app.env["REDIS_URL"]);
        self.promoted.clear();
    }
}

/// Routes give up waiting early, so that 202s and 503s are part of the mix.
async fn start_api(app: &TestApp, servers: &Servers) -> (Process, String) {
    app.api_from(app.command(&["api"]).env("JOB_WAIT_SECONDS", "1").envs(servers.settings())).await
}

async fn retire(mut process: Process) {
    process.signal(Signal::SIGTERM);
    eventually("it has finished its work", async || process.has_ended()).await;
}

impl Fleet {
    pub async fn start(app: &TestApp, stripe: String, is_switched: bool) -> Self {
        let [postgres, redis] = ["DATABASE_URL", "REDIS_URL"].map(|name| Switch::to(&app.env[name]));
        let servers = Servers { is_switched, postgres, redis, promoted: Vec::new() };
        let (api, url) = start_api(app, &servers).await;
        let mut fleet =
            Self { api_url: Arc::new(Mutex::new(url)), api, workers: Vec::new(), frozen: None, stripe, servers };
        fleet.replace_workers(app);
        fleet
    }

    pub async fn strike(&mut self, app: &TestApp, fault: Fault, random: &mut StdRng) {
        let victim = random.random_range(0..WORKERS);
        match fault {
            Fault::KillWorker if victim < self.workers.len() => self.workers.remove(victim).kill(),
            Fault::FreezeWorker if victim < self.workers.len() => {
                // The one that was frozen before wakes up, long after its leases ran out.
                self.thaw();
                self.frozen.insert(self.workers.remove(victim)).signal(Signal::SIGSTOP);
            }
            // The last three take the platform's part, between two rounds.
            Fault::KillWorker | Fault::FreezeWorker | Fault::Restore | Fault::PromoteReplica | Fault::LateFees => {}
            Fault::KillApi => self.restart_api(app).await,
            Fault::FlushRedis => drop(redis_at::<()>(self.servers.redis_primary(app), &["FLUSHALL"]).await),
            Fault::RestartRedis => self.servers.restart_redis(app).await,
            Fault::RedisFailover => {
                let promoted = app.fail_redis_over(&self.servers.redis, self.servers.redis_primary(app)).await;
                self.servers.promoted.push(promoted);
            }
            Fault::PostgresFailover => self.servers.postgres.go_silent(),
            Fault::RestartPostgres => app.restart_postgres().await,
            // It starts in mid-round, so that some outcomes are unknown throughout.
            Fault::Outage(_) => self.workers.clear(),
            Fault::Refusals => {
                let errors = [
                    json!({ "status": 403 }),
                    json!({ "status": 400, "code": "testmode_charges_only", "stored": true }),
                ];
                for mut error in errors {
                    error["times"] = random.random_range(1..=4).into();
                    app.refuse(PATHS[random.random_range(0..PATHS.len())], error).await;
                }
                app.refuse("/capture", json!({ "status": 402, "code": "processing_error", "times": 2 })).await;
            }
            Fault::RefusedRefunds => {
                app.refuse("/refunds", json!({ "code": "charge_not_refundable", "stored": true, "times": 4 })).await;
            }
            Fault::Shortage => {
                app.refuse("/transfers", json!({ "code": "balance_insufficient", "stored": true, "times": 2 })).await;
            }
            Fault::Webhooks(mode) => app.webhooks(mode).await,
            Fault::Stripe(kind) => {
                for _ in 0..3 {
                    app.fault(PATHS[random.random_range(0..PATHS.len())], kind, random.random_range(1..=4)).await;
                }
            }
        }
    }

    /// As a deployment has them, in place of those that make a storm harder.
    pub async fn use_default_settings(&mut self, app: &TestApp) {
        let binary = holdfast(&[]).get_program().to_owned();
        self.replace_api(app, &binary).await;
        for _ in 0..WORKERS {
            self.replace_worker(app, &binary).await;
        }
    }

    /// The oldest, once its successor is started.
    pub async fn replace_worker(&mut self, app: &TestApp, binary: &OsStr) {
        self.workers.push(app.spawn(&mut app.command_of(binary, &["worker"])));
        retire(self.workers.remove(0)).await;
    }

    /// As behind a load balancer, which stops sending to the old one first.
    pub async fn replace_api(&mut self, app: &TestApp, binary: &OsStr) {
        let (api, url) = app.api_from(app.command_of(binary, &["api"]).env_remove("JOB_WAIT_SECONDS")).await;
        *self.api_url.lock().unwrap() = url;
        tokio::time::sleep(Duration::from_secs(1)).await;
        retire(std::mem::replace(&mut self.api, api)).await;
    }

    pub async fn restart_api(&mut self, app: &TestApp) {
        self.api.stop(Signal::SIGKILL);
        let (api, url) = start_api(app, &self.servers).await;
        (self.api, *self.api_url.lock().unwrap()) = (api, url);
    }

    /// At rest, before a storm. A promoted Redis is reached only through its switch.
    pub async fn use_switches(&mut self, app: &TestApp, has_failover: bool) {
        let is_wanted = has_failover || !self.servers.promoted.is_empty();
        if std::mem::replace(&mut self.servers.is_switched, is_wanted) != is_wanted {
            self.workers.clear();
            self.replace_workers(app);
            self.restart_api(app).await;
        }
    }

    pub fn stop_all(&mut self) {
        self.api.stop(Signal::SIGKILL);
        self.workers.clear();
        self.frozen = None;
    }

    /// A frozen worker wakes only when the others have done its jobs.
    pub async fn resume(&mut self, app: &TestApp) {
        self.replace_workers(app);
        app.settle().await;
        self.thaw();
    }

    pub async fn calm(&mut self, app: &TestApp) {
        for path in PATHS {
            app.fault(path, "slow", 0).await;
        }
        app.webhooks("normal").await;
        self.resume(app).await;
    }

    fn thaw(&mut self) {
        self.workers.extend(self.frozen.take().inspect(|worker| worker.signal(Signal::SIGCONT)));
    }

    pub fn replace_workers(&mut self, app: &TestApp) {
        self.workers.retain_mut(|worker| !worker.has_ended());
        self.workers.truncate(WORKERS + 1);
        while self.workers.len() < WORKERS {
            self.workers.push(
                app.spawn(app.command(&["worker"]).env("STRIPE_API_BASE", &self.stripe).envs(self.servers.settings())),
            );
        }
    }
}
