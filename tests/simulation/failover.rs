//! A replica is promoted while it lags, and the old primary comes back for a while with a worker that still knows its address.

use super::chaos::Fleet;
use super::model::Model;
use super::plan::Operation;
use super::platform::{Platform, time};
use crate::harness::*;

pub struct OldPrimary {
    _worker: Process,
    _redis: Process,
    server: Postgres,
}

impl OldPrimary {
    async fn start(app: &TestApp, server: Postgres) -> Self {
        let (_redis, redis_url) = app.another_redis(&["--port"]).await;
        let _worker =
            app.spawn(app.command(&["worker"]).envs([("DATABASE_URL", &server.url), ("REDIS_URL", &redis_url)]));
        Self { _worker, _redis, server }
    }

    /// Until it has done all that is due by then, or has noticed the other database. It hears of no request.
    pub async fn work_until(&self, now: i64) {
        self.server.until(&format!("UPDATE clock SET frozen_at = '{}' RETURNING true", time(now))).await;
        let is_idle = "NOT EXISTS (SELECT FROM jobs WHERE state = 'running' OR (state = 'scheduled' AND run_at <= billing_now()))";
        self.server.until(&format!("SELECT is_halted OR {is_idle} FROM deployment")).await;
    }
}

impl Platform<'_> {
    /// `then` is the model as of the last commit that the replica has.
    pub async fn fail_over(&self, fleet: &mut Fleet, replica: Postgres, then: &Model, seed: u32) {
        // A loss that leaves no trace at Stripe would look like a restart, and wait for no admin.
        self.operate(Operation::SellSteadily, seed).await;
        fleet.stop_all();
        let old = OldPrimary::start(self.app, self.app.fail_over_to(replica).await).await;
        let now = self.model().now;
        old.work_until(now).await;
        self.forget_what_left_no_trace(then).await;
        let lost = self.model().clone();
        self.recover(fleet, then, &lost, Some(old), seed).await;
    }
}
