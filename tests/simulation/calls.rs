//! What people do with calls.

use rand::RngExt;
use rand::rngs::StdRng;
use reqwest::Method;

use super::doubt::is_put_off;
use super::model::{Call, DAY, Doubt, fee_bps};
use super::platform::{Platform, currency, major, pick, pick_if, tax, time};
use crate::harness::*;

impl Platform<'_> {
    pub async fn card(&self, test_card: &str) -> String {
        let email = json!({ "email": "guest@example.com" });
        let setup = self.post(&self.app.anonymous, "/v1/payments/setup-intent", email).await.expect(201);
        text(&self.app.stripe.confirm(&setup["client_secret"], test_card).await.ok()["payment_method"])
    }

    fn recent_call(&self, random: &mut StdRng) -> Option<(usize, Call)> {
        pick(random, &self.model().calls).filter(|(_, call)| !call.vanished && !call.is_end_lost)
    }

    pub async fn act_on_call(&self, call: &Call, action: &str, body: Value) -> Answer {
        self.post(&self.app.service, &format!("/v1/calls/{}/{action}", call.id), body).await
    }

    pub async fn call(&self, host: usize, random: &mut StdRng) -> Option<()> {
        let (own_fee, is_challenged) =
            (random.random_bool(0.3).then(|| random.random_range(0..3000)), random.random_bool(0.15));
        let call = Call {
            free_minutes: random.random_range(-3..=3_i64).max(0),
            fee_bps: own_fee.unwrap_or(fee_bps(&self.hosts[host].id)),
            max_pause: random.random_bool(0.7).then(|| random.random_range(30..900)),
            tax_bps: random.random_range(-2500..2500_i64).max(0),
            is_challenged,
            card_was_declining: is_challenged,
            host: self.hosts[host].id.clone(),
            currency: currency(random),
            rate: random.random_range(100..2000),
            window: random.random_range(1..=5),
            max_minutes: random.random_range(1..=12),
            timeout: random.random_bool(0.4).then(|| random.random_range(60..600)),
            card: self.card(if is_challenged { "pm_card_authenticationRequired" } else { "pm_card_visa" }).await,
            ..Call::default()
        };
        let terms = json!({
            "host_id": call.host, "payment_method_id": call.card, "rate_per_minute": major(call.rate, call.currency),
            "currency": call.currency, "window_minutes": call.window, "max_minutes": call.max_minutes,
            "heartbeat_timeout_seconds": call.timeout, "free_minutes": call.free_minutes, "fee_bps": own_fee,
            "max_pause_seconds": call.max_pause, "on_session": is_challenged,
            "tax": tax(call.tax_bps),
            "reference": random.random_bool(0.5).then(|| uuid::Uuid::new_v4().to_string()),
        });
        let made = self.post(&self.app.service, "/v1/calls", terms.clone()).await;
        // In doubt a reference is looked up at Stripe first, and a fault may meet that.
        if is_put_off(&made)
            && self.app.log().contains("could not look a reference up")
            && !terms["reference"].is_null()
        {
            return None;
        }
        // The 409 is for the repeat of a call that the platform's set-up has stopped.
        let is_calm = self.model().calm().is_some();
        assert!(matches!(made.status, 201 | 202) || (made.status == 409 && !is_calm), "{}", made.text());
        let id = text(if made.status == 409 { &made["error"]["details"]["call_id"] } else { &made["id"] });
        let is_outage = self.model().is_outage;
        if is_outage {
            let (repeat, _) = self.send(&self.app.service, Method::POST, "/v1/calls", terms).await;
            if repeat["id"] != made["id"] {
                self.model().differences.push(format!("repeat of call {}: answered {}", made["id"], repeat.text()));
            }
        }
        let mut model = self.model();
        let call = Call { id, made_at: model.now, began_at_once: made.status == 201, calm: model.calm(), ..call };
        model.calls.push(call);
        Some(())
    }

    pub async fn hang_up(&self, random: &mut StdRng) -> Option<()> {
        let (index, call) = self.recent_call(random)?;
        self.end(index, &call).await
    }

    pub async fn end(&self, index: usize, call: &Call) -> Option<()> {
        self.model().calls[index].ends_sent += 1;
        self.tell(call, "end", json!({}), &[200, 202]).await?;
        let now = self.model().now;
        self.model().calls[index].hung_up_at.get_or_insert(now);
        Some(())
    }

    /// The service says that a call really ended a while ago. Often an admin then refunds some more of it.
    pub async fn correct_end(&self, random: &mut StdRng) -> Option<()> {
        let (now, takes_any) = (self.model().now, random.random_bool(0.2));
        let fits = |call: &Call| {
            !call.vanished
                && !call.is_end_lost
                && (takes_any || (call.hung_up_at.is_none() && call.made_at + 120 < now))
        };
        let needs_pause = random.random_bool(0.3);
        let (index, call) =
            pick_if(random, &self.model().calls, |call| fits(call) && !(needs_pause && call.pauses.is_empty()))?;
        let ended_at = random.random_range(call.made_at..=now.min(call.made_at + call.max_minutes * 45));
        self.model().calls[index].ends_sent += 1;
        self.model().calls[index].true_ends_sent += 1;
        // It may be from before the start, which is Holdfast's fact, and another end may come first.
        let answer = self.tell(&call, "end", json!({ "ended_at": time(ended_at) }), &[200, 202, 400, 409]).await?;
        (answer.status < 300).then_some(())?;
        let may_be_remembered = answer.status == 202 && self.model().doubt != Doubt::None;
        let is_sure = call.began_at_once && self.model().calls[index].ends_sent == 1 && now < call.made_at + DAY;
        if may_be_remembered && !is_sure {
            // It is judged later, and nobody is told if it is refused.
            self.model().calls[index].unsure_end = Some(call.unsure_end.map_or(ended_at, |known| known.min(ended_at)));
            return self.end(index, &call).await;
        }
        self.model().calls[index].believe_true_end(ended_at, now);
        if random.random_bool(0.6) {
            self.refund("call_id", call.id, random.random_range(1..=call.rate), call.currency).await;
        }
        Some(())
    }

    /// Most of the recent calls that need one get it, one by one or all in one request.
    pub async fn heartbeats(&self, random: &mut StdRng) -> Option<()> {
        let calls = self.model().calls.clone();
        let now = self.model().now;
        let needs_one = |call: &Call| call.timeout.is_some() && !call.vanished && call.hung_up_at.is_none();
        let due: Vec<_> = calls
            .iter()
            .enumerate()
            .rev()
            .take(16)
            .filter(|(_, call)| needs_one(call) && random.random_bool(0.8))
            .collect();
        let in_bulk = random.random();
        if in_bulk {
            let ids = json!({ "call_ids": due.iter().map(|(_, call)| &call.id).collect::<Vec<_>>() });
            let answer = self.post(&self.app.service, "/v1/calls/heartbeats", ids).await;
            if is_put_off(&answer) && due.iter().any(|(_, call)| call.is_lost) {
                return None;
            }
            self.expect("heartbeats", &answer, &[200]);
        }
        for (index, call) in &due {
            if in_bulk || self.tell(call, "heartbeat", json!({}), &[200]).await.is_some() {
                self.model().calls[*index].heartbeats.push(now);
            }
        }
        due.first().map(drop)
    }

    /// Resumes most of the recent calls that are paused, and pauses most of the others.
    pub async fn pause_calls(&self, random: &mut StdRng) -> Option<()> {
        let _turn = self.pause_turn.lock().await;
        let calls = self.model().calls.clone();
        let (now, mut done) = (self.model().now, None);
        let is_live = |call: &Call| call.hung_up_at.is_none() && call.timer(call.made_at, now) < call.max_minutes * 60;
        for (index, call) in calls.iter().enumerate().rev().take(16).filter(|(_, call)| !call.vanished) {
            let Some(max_pause) = call.max_pause else { continue };
            let is_paused = call.pauses.last().is_some_and(|(_, until)| until.is_none());
            if is_paused && random.random_bool(0.8) {
                self.resume_call(index, call, max_pause).await;
            } else if !is_paused && random.random_bool(if is_live(call) { 0.7 } else { 0.02 }) {
                done = self.pause_call(index, call).await.or(done);
            }
        }
        done
    }

    async fn pause_call(&self, index: usize, call: &Call) -> Option<()> {
        let (status, now) = (self.tell(call, "pause", json!({}), &[200, 409]).await?.status, self.model().now);
        let call = &mut self.model().calls[index];
        call.was_paused |= status < 300;
        match status {
            // It is only remembered, and counts only if the call had begun.
            202 if !call.began_at_once => call.forget_pauses(),
            200 | 202 => call.pauses.push((now, None)),
            _ => return None,
        }
        Some(())
    }

    async fn resume_call(&self, index: usize, call: &Call, max_pause: i64) {
        let now = self.model().now;
        let left = max_pause - call.paused_before(now);
        let Some(answer) = self.tell(call, "resume", json!({}), if left < 0 { &[409] } else { &[200, 409] }).await
        else {
            return;
        };
        let call = &mut self.model().calls[index];
        match answer.status {
            202 if left == 0 => call.forget_pauses(),
            200 | 202 if left >= 0 => call.pauses.last_mut().unwrap().1 = Some(now),
            _ => {}
        }
    }

    /// Most of the challenges that wait are passed, and some are failed.
    pub async fn answer_challenges(&self, random: &mut StdRng) -> Option<()> {
        let (calls, mut done) = (self.model().calls.clone(), None);
        for call in calls.iter().rev().take(16).filter(|call| call.is_challenged && !call.vanished) {
            let answer = self.act_on_call(call, "authenticate", json!({})).await;
            if !is_put_off(&answer) {
                self.expect("asking for a challenge", &answer, &[200, 409]);
            }
            if let Some((intent, _)) = answer["client_secret"].as_str().and_then(|secret| secret.split_once("_secret_"))
            {
                let pass = json!({ "pass": random.random_bool(0.85) });
                self.app.sandbox.post(&format!("/payment_intents/{intent}/authenticate"), pass).await;
                done = Some(());
            }
        }
        done
    }

    pub async fn swap_card(&self, random: &mut StdRng) -> Option<()> {
        let (index, call) = self.recent_call(random)?;
        let is_bad = random.random_bool(0.6);
        let card = self.card(if is_bad { "pm_card_chargeCustomerFail" } else { "pm_card_mastercard" }).await;
        let answer = self.tell(&call, "payment-method", json!({ "payment_method_id": card }), &[200, 202, 409]).await?;
        if is_bad && answer.status < 300 {
            let mut model = self.model();
            let now = model.now;
            model.calls[index].swapped_to_bad_card_at.get_or_insert(now);
        }
        (answer.status < 300).then_some(())
    }

    pub async fn decline_card(&self, random: &mut StdRng) -> Option<()> {
        // Not the calls of this very round, whose first hold would answer 402.
        let now = self.model().now;
        let (index, call) = self.recent_call(random).filter(|(_, call)| call.made_at < now)?;
        self.model().calls[index].card_was_declining = true;
        let card = self.app.stripe.get(&format!("/payment_methods/{}", call.card)).await.ok();
        match (random.random_range(0..10), card["customer"].as_str()) {
            (0, Some(customer)) => self.app.delete_at_stripe(&format!("/customers/{customer}")).await,
            (1..3, _) => {
                let barred =
                    json!({ "decline": true, "decline_code": "stolen_card", "advice_code": "do_not_try_again" });
                self.app.sandbox.post(&format!("/cards/{}", call.card), barred).await.ok();
            }
            (lot, _) => self.app.decline(&call.card, lot < 7).await,
        }
        Some(())
    }
}
