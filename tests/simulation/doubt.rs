//! The time after a restart or a restore of PostgreSQL, until Holdfast has caught up with Stripe.

use super::model::{Call, Doubt};
use super::platform::Platform;
use crate::harness::*;

const RECOVERY: &str = "/v1/admin/recovery";

/// Whether it says that nothing was changed, because the database is in doubt.
pub fn is_put_off(answer: &Answer) -> bool {
    answer.status == 503 && answer.text().contains("catching up") && !answer.text().contains("job_id")
}

impl Platform<'_> {
    /// A change that must not be judged against a stale record. `None` means that it was put off.
    pub async fn change(&self, who: &Client, path: &str, body: Value) -> Option<Answer> {
        let answer = self.post(who, path, body).await;
        self.unless_put_off(path, answer)
    }

    pub fn unless_put_off(&self, path: &str, answer: Answer) -> Option<Answer> {
        let mut model = self.model();
        if is_put_off(&answer) {
            return None;
        } else if model.doubt == Doubt::Certain {
            model.differences.push(format!("judged in doubt: {path} answered {} {}", answer.status, answer.text()));
        }
        Some(answer)
    }

    /// What happens in a call is remembered in doubt. It may be put off only if the database has lost that call.
    pub async fn tell(&self, call: &Call, action: &str, body: Value, statuses: &[u16]) -> Option<Answer> {
        let answer = self.act_on_call(call, action, body).await;
        if call.is_lost && is_put_off(&answer) {
            return None;
        }
        let remembered: &[u16] = if self.model().doubt == Doubt::None || action == "heartbeat" { &[] } else { &[202] };
        self.expect(&format!("{action} of call {}", call.id), &answer, &[statuses, remembered].concat());
        Some(answer)
    }

    /// A plain restart ends by itself.
    pub async fn see_whether_caught_up(&self) {
        if self.model().doubt != Doubt::None && self.recovery().await != "catching_up" {
            self.model().doubt = Doubt::None;
            self.expect_recovery("ok").await;
        }
    }

    pub async fn wait_until_caught_up(&self) {
        eventually("it has caught up", async || {
            self.app.settle().await;
            let is_done = self.recovery().await != "catching_up";
            if !is_done {
                self.hurry_recovery().await;
            }
            is_done
        })
        .await;
        self.model().doubt = Doubt::None;
    }

    /// A job that has lost its connection backs off, on a clock that stands still during a round.
    pub async fn hurry_recovery(&self) {
        let backing_off = "SELECT count(*) FROM jobs WHERE key = 'reconcile:all' AND run_at > billing_now()";
        if self.app.number(backing_off).await > 0 {
            self.app.admin.post("/v1/admin/jobs", json!({ "kind": "reconcile" })).await;
        }
    }

    /// Also resumes if that is wanted, so that the run can go on.
    pub async fn expect_recovery(&self, expected: &str) {
        let state = self.recovery().await;
        if state != expected {
            self.model().differences.push(format!("state of recovery: found {state}, expected {expected}"));
        }
        if state == "waiting_for_admin" {
            self.expect(
                "resuming",
                &self.post(&self.app.admin, &format!("{RECOVERY}/resume"), json!({})).await,
                &[200],
            );
        }
    }

    async fn recovery(&self) -> String {
        text(&self.get(&self.app.admin, RECOVERY).await["state"])
    }
}
