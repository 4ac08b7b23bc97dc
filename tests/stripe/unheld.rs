//! A hold that gets no usable answer must not give a call away.

use crate::harness::*;

async fn detach(app: &TestApp, card: &str) {
    app.stripe.form(&format!("/payment_methods/{card}/detach"), &[]).await.ok();
}

#[tokio::test]
async fn a_card_that_is_detached_in_the_dashboard_declines() {
    // The second is detached between two attempts at one intent.
    for has_declined in [false, true] {
        let app = TestApp::start().await;
        let call = app.call().await;
        app.decline(&call.card, has_declined).await;
        app.advance(if has_declined { minutes(9) + 5 } else { minutes(5) }).await;

        detach(&app, &call.card).await;
        app.advance(minutes(20)).await;

        assert_eq!(call.outcome().await, "completed payment_failed 10 0");
        assert_eq!((app.stripe.holds(&call).await[0].as_str(), app.findings().await), (EXAMPLE[0], Vec::new()));
    }
}

#[tokio::test]
async fn any_answer_that_decides_nothing_is_reported_with_the_money_at_stake() {
    for answer in [
        json!({ "status": 400 }),
        json!({ "status": 400, "code": "a_new_code", "stored": true }),
        json!({ "status": 401 }),
        json!({ "status": 503, "type": "api_error" }),
    ] {
        let app = TestApp::start().await;
        let (call, paused) = (app.call().await, app.call_with(json!({ "max_pause_seconds": 3600 })).await);
        paused.act("pause").await.ok();
        app.refuse("/payment_intents", answer.clone()).await;
        let gauge =
            async |count| app.anonymous.get("/metrics").await.text().contains(&format!("unheld_calls {count}\n"));

        app.advance(minutes(12) + 45).await;

        let findings = app.findings().await;
        let said =
            format!("calls without a hold: 9.00 USD of minutes has been used that no hold covers, on {}. ", call.id);
        assert!(findings.iter().any(|found| found.starts_with(&said)) && gauge(1).await, "{answer}: {findings:?}");
        app.relent("/payment_intents").await;
        app.advance(minutes(10) + 45).await;
        call.end().await;
        app.assert_example(&call).await;
        assert_eq!((app.findings().await, gauge(0).await), (Vec::new(), true));
    }
}

#[tokio::test]
async fn a_card_that_refuses_its_captures_costs_two_windows_and_an_admin_is_told() {
    let app = TestApp::start().await;
    let call = app.call().await;
    app.refuse("/capture", json!({ "status": 402, "type": "card_error", "code": "card_declined" })).await;

    app.advance(minutes(45)).await;

    assert_eq!(call.outcome().await, "completed payment_failed 0 20");
    let said = format!("unbilled minutes of call {}: 60.00 USD for 20 min could not be charged", call.id);
    assert!(matches!(&app.findings().await[..], [found] if found.starts_with(&said)));
}

#[tokio::test]
async fn the_finding_stays_if_the_card_declines_once_stripe_answers() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "max_minutes": 26 })).await;
    app.refuse("/payment_intents", json!({ "status": 400 })).await;
    app.advance(minutes(27)).await;

    app.decline(&call.card, true).await;
    app.relent("/payment_intents").await;
    app.advance(minutes(10)).await;

    let (findings, said) =
        (app.findings().await, format!("unbilled minutes of call {}: 48.00 USD for 16 min", call.id));
    assert!(findings.iter().any(|found| found.starts_with(&said)), "{findings:?}");
}
