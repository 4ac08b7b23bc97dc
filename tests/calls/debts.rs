//! What was captured beyond what is due stays owed until it is back with the payer.

use crate::harness::*;

async fn end_at(who: &Client, call: &TestCall, time: &str) -> Answer {
    who.post(&call.path("end"), json!({ "ended_at": format!("2030-01-07T{time}Z") })).await
}

/// What the guest has paid in all, as Stripe shows it.
async fn paid(app: &TestApp) -> i64 {
    app.settle().await;
    let sum = |all: Vec<Value>, field| -> i64 {
        all.iter().filter(|one| one["status"] == "succeeded").map(|one| one[field].as_i64().unwrap()).sum()
    };
    sum(app.stripe.all("payment_intents").await, "amount_received") - sum(app.stripe.all("refunds").await, "amount")
}

async fn receipt(app: &TestApp, call: &TestCall) -> String {
    pdf_text(&app.pdf(&app.service, &call.path("receipt")).await)
}

#[tokio::test]
async fn an_admins_refund_comes_on_top_of_a_debt() {
    for (amount, left) in [(Value::Null, 0), (json!("5.00"), 7000)] {
        let mut app = Stage::start().await;
        let call = app.call_with(json!({ "max_minutes": 30 })).await;
        app.advance(minutes(31)).await;
        app.outage().await;

        end_at(&app.hurried(&app.service), &call, "09:25:00").await.expect(202);
        app.hurried(&app.admin).post("/v1/refunds", json!({ "call_id": call.id, "amount": amount })).await.expect(503);
        app.resume().await;

        assert_eq!(paid(&app).await, left);
    }
}

#[tokio::test]
async fn a_refund_that_is_refused_or_fails_is_asked_for_again_and_no_paper_shows_it_meanwhile() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "max_minutes": 10 })).await;
    app.advance(minutes(11)).await;
    app.refuse("/refunds", json!({ "code": "balance_insufficient", "times": 1 })).await;

    end_at(&app.service, &call, "09:01:00").await.ok();

    let meanwhile = receipt(&app, &call).await;
    assert!(meanwhile.contains("Total 30.00 USD") && meanwhile.contains("Still to be refunded"), "{meanwhile}");
    app.advance(minutes(60)).await;
    assert_eq!(paid(&app).await, 300);
    app.fail_refund(&text(&app.stripe.all("refunds").await[0]["id"])).await;
    assert_eq!(paid(&app).await, 3000);
    app.advance(minutes(60)).await;
    assert_eq!((paid(&app).await, app.findings().await.len()), (300, 0));
    assert!(receipt(&app, &call).await.contains("Total 3.00 USD"));
}

#[tokio::test]
async fn a_debt_is_a_finding_from_its_third_failed_refund_until_it_is_paid() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "max_minutes": 10 })).await;
    app.advance(minutes(11)).await;
    app.refuse("/refunds", json!({ "code": "balance_insufficient" })).await;
    end_at(&app.service, &call, "09:01:00").await.ok();

    app.advance(minutes(45)).await;
    assert_eq!(app.findings().await, [""; 0]);
    app.advance(minutes(15)).await;
    assert!(app.findings().await[0].contains("27.00 USD is still owed"));

    app.relent("/refunds").await;
    app.advance(minutes(60)).await;
    assert_eq!((paid(&app).await, app.findings().await.len()), (300, 0));
}

#[tokio::test]
async fn a_true_end_is_accepted_until_a_day_after_the_call_was_settled() {
    let mut app = Stage::start().await;
    let (call, settled_late, too_late) = (app.call().await, app.call().await, app.call().await);
    app.outage().await;
    app.jump(minutes(29 * 60)).await;

    end_at(&app.hurried(&app.service), &call, "09:06:00").await.expect(202);
    app.resume().await;
    app.advance(minutes(23 * 60)).await;

    assert_eq!(call.show("status total_charged").await, "completed 18.00");
    assert_eq!(fields(&end_at(&app.service, &settled_late, "09:06:00").await.ok(), "total_refunded"), "702.00");
    app.advance(minutes(61)).await;
    assert_eq!(end_at(&app.service, &too_late, "09:06:00").await.status, 409);
}

#[tokio::test]
async fn what_was_captured_in_the_dashboard_and_not_used_goes_back() {
    for (seconds, due) in [(90, 600), (minutes(9) + 30, 3000)] {
        let app = TestApp::start().await;
        let call = app.call().await;
        app.advance(seconds).await;
        for hold in app.stripe.intents_of(&call).await {
            app.stripe.form(&format!("/payment_intents/{}/capture", text(&hold["id"])), &[]).await.ok();
        }

        call.end().await;

        assert_eq!((paid(&app).await, app.book("earnings").await), (due, due * 93 / 100));
    }
}

#[tokio::test]
async fn a_card_that_a_due_window_needs_cannot_be_deleted_though_no_worker_has_run() {
    let mut app = Stage::start().await;
    let (call, guest) = (app.call().await, app.signed_in("guest", "guest").await);
    let (second, declining) =
        (app.save_card(&guest, "pm_card_mastercard").await, app.save_card(&guest, "pm_card_chargeCustomerFail").await);
    guest.post(&call.path("payment-method"), json!({ "payment_method_id": second })).await.ok();
    app.outage().await;
    app.jump(minutes(58)).await;
    let guest = app.hurried(&guest);
    guest.post(&call.path("payment-method"), json!({ "payment_method_id": declining })).await.ok();

    let deleted = Answer::to(guest.request(reqwest::Method::DELETE, &format!("/v1/payment-methods/{second}"))).await;

    assert_eq!(deleted.status, 409);
    guest.post(&call.path("end"), json!({})).await.expect(202);
    app.resume().await;
    assert_eq!(paid(&app).await, 17_400);
}

#[tokio::test]
async fn a_refund_that_a_backup_shows_as_sent_is_not_paid_on_top_of_its_replacement() {
    let mut app = Stage::start().await;
    let call = app.call().await;
    app.advance(minutes(10)).await;
    app.fault("/refunds", "error_before", 1000).await;
    app.hurried(&app.service).post(&call.path("end"), json!({ "ended_at": "2030-01-07T09:06:00Z" })).await.expect(202);
    app.settle().await;
    let backup = app.backup();
    app.fault("/refunds", "error_before", 0).await;
    app.refuse("/refunds", json!({ "code": "charge_not_refundable", "times": 1 })).await;
    app.advance(minutes(45)).await;

    app.go_back(&backup).await;
    app.resume().await;
    app.resume_money().await;
    app.jump(days(2)).await;
    app.settle().await;

    assert_eq!(call.show("total_charged total_refunded").await, "30.00 12.00");
}

#[tokio::test]
async fn a_restore_keeps_a_debt_that_only_an_admins_refund_shows_and_knows_its_own_refunds() {
    let mut app = Stage::start().await;
    let (call, backup) = (app.call().await, app.backup());
    app.advance(minutes(10)).await;
    app.refuse("/refunds", json!({ "code": "charge_not_refundable", "times": 1 })).await;
    app.hurried(&app.service).post(&call.path("end"), json!({ "ended_at": "2030-01-07T09:06:00Z" })).await;
    app.settle().await;
    app.admin.post("/v1/refunds", json!({ "call_id": call.id, "amount": 5 })).await.expect(201);

    app.go_back(&backup).await;
    app.resume().await;
    assert_eq!(call.show("total_charged total_refunded").await, "30.00 17.00");

    app.go_back(&backup).await;
    app.resume().await;
    app.resume_money().await;
    let refunds = app.stripe.all("refunds").await;
    app.fail_refund(&text(&refunds.iter().find(|refund| refund["amount"] == 1200).unwrap()["id"])).await;
    app.advance(minutes(30)).await;
    assert_eq!((call.show("total_refunded").await, app.findings().await), ("17.00".into(), Vec::new()));
}
