//! Whatever the rate, the window and the moment of the end, the total is started minutes × rate.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::harness::*;

#[tokio::test]
async fn every_call_costs_its_started_minutes_and_leaves_no_hold_open() {
    let seed = std::env::var("HOLDFAST_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut random = StdRng::seed_from_u64(seed);
    let app = TestApp::start().await;
    let card = app.save_card(&app.signed_in("guest", "guest").await, "pm_card_visa").await;

    let mut cases = Vec::new();
    for window in [1, random.random_range(2..10), random.random_range(10..=60)] {
        // The start, and the first two boundaries with the holds before them.
        let moments = [0, minutes(window) - 60, minutes(window), minutes(2 * window) - 60, minutes(2 * window)];
        let around = moments.into_iter().flat_map(|moment| [moment.saturating_sub(1), moment, moment + 1]);
        for seconds in around.chain([random.random_range(0..minutes(3 * window))]) {
            let (currency, rate) = (["usd", "jpy"][random.random_range(0..2)], random.random_range(50..=99_999_u32));
            let major = if currency == "jpy" { rate.to_string() } else { format!("{}.{:02}", rate / 100, rate % 100) };
            let terms = json!({ "currency": currency, "rate_per_minute": major, "window_minutes": window, "payment_method_id": card });
            cases.push((seconds, rate, app.call_with(terms).await));
        }
    }
    cases.sort_by_key(|(seconds, ..)| *seconds);

    let mut now = 0;
    for (seconds, _, call) in &cases {
        // Half of the ends race whatever falls due at that very moment.
        if random.random() {
            app.advance(seconds - now).await
        } else {
            app.jump(seconds - now).await
        }
        now = *seconds;
        call.end().await;
    }
    app.settle().await;

    let intents = app.stripe.all("payment_intents").await;
    for (seconds, rate, call) in &cases {
        let case = format!("seed {seed}: {seconds} s of {}", call.get().await);
        let own = || intents.iter().filter(|intent| intent["metadata"]["call_id"] == call.id);
        let charged: u64 = own().map(|intent| intent["amount_received"].as_u64().unwrap()).sum();
        assert_eq!(charged, u64::from(seconds.div_ceil(60) * rate), "{case}");
        assert!(own().all(|intent| intent["status"] == "succeeded" || intent["status"] == "canceled"), "{case}");
        assert_eq!(call.show("total_charged").await.replace('.', "").parse(), Ok(charged), "{case}");
    }
}
