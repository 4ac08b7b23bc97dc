//! A payee gets their money exactly once, or gets it back exactly once.

use futures::future::join_all;

use crate::harness::*;

const DO_PAYOUT: &str = "/api/payments/admin/do-payout";
const ADVANCE: &str = "/api/payments/admin/advance-payout";

async fn run_payouts(app: &TestApp) -> Value {
    app.anonymous.bearing(&app.env["CRON_SECRET"]).get("/api/payments/process-payouts").await.ok()
}

async fn left_on_connected_account(app: &TestApp, host: &TestHost) -> String {
    fields(&app.stripe_of(host).await.get("/balance").await.ok(), "available/0/amount pending/0/amount")
}

#[tokio::test]
async fn twenty_requests_the_daily_run_and_an_admin_make_one_transfer() {
    let app = TestApp::start().await;
    let _peer = app.worker();
    for round in 0..3 {
        let host = app.banked_host(&format!("host-{round}")).await;
        app.earn(&host, "107.53").await;

        let requests = join_all((0..20).map(|_| host.request("100.00")));
        let admin = app.admin.post(DO_PAYOUT, json!({ "accountId": host.id }));
        let (_, _, _, answers) = tokio::join!(app.jump(days(1)), run_payouts(&app), admin, requests);
        app.settle().await;

        assert!(answers.iter().all(|answer| matches!(answer.status, 201 | 400)));
        assert_eq!(app.transfers().await, vec!["10000 0"; round + 1]);
        assert_eq!(host.balance().await, "0.00");
    }
}

#[tokio::test]
async fn an_advance_is_repaid_from_later_earnings() {
    let app = TestApp::start().await;
    let host = app.banked_host("host").await;
    let advance = app.admin.post(ADVANCE, json!({ "accountId": "host", "amountCent": 10_000 })).await.ok();
    assert_eq!(
        fields(&advance, "payOut/kind payOut/amountCent payOut/stripeTransferId"),
        format!("advance 10000 {}", text(&advance["stripeTransferId"]))
    );

    app.example_call().await;

    let status = host.client.get("/api/payments/payout-status").await.ok();
    assert_eq!(fields(&status, "advanceOutstanding openTrackingSum minimumPayoutAmount"), "3304 0 10000");
    assert_eq!(
        host.request("0.01").await.error(),
        "400 validation_error amount: is more than the available balance of -33.04 USD"
    );
    assert_eq!(app.admin.post(DO_PAYOUT, json!({ "accountId": "host" })).await.ok()["status"], "below_threshold");
}

#[tokio::test]
async fn an_advance_that_was_repaid_or_has_failed_is_no_part_of_a_later_debt() {
    let app = TestApp::start().await;
    let seller = app.banked_host("seller").await;
    let advance = async || app.admin.post(ADVANCE, json!({ "accountId": "seller", "amountCent": 4650 })).await.ok();
    let outstanding = async || seller.client.get("/api/payments/payout-status").await.ok()["advanceOutstanding"].take();
    advance().await;
    app.earn(&seller, "50.00").await;
    let sale = app.purchase("pm_card_visa").await;
    seller.request("93.00").await.expect(201);

    app.refund(&sale.id).await.ok();
    assert_eq!((outstanding().await, seller.balance().await), (json!(0), "-93.00".into()));
    advance().await;
    app.earn(&seller, "10.00").await;
    assert_eq!(outstanding().await, 3720, "earnings repay the advance first");
    app.fail_payout(&seller).await;
    app.settle().await;

    assert_eq!(outstanding().await, 0);
}

#[tokio::test]
async fn a_payout_that_fails_after_paid_is_restored_once_however_often_we_hear() {
    let app = TestApp::start().await;
    let host = app.banked_host("host").await;
    app.earn(&host, "100.00").await;
    host.request("50.00").await.expect(201);
    app.advance(days(3)).await;
    assert_eq!(host.payouts().await, ["50.00 paid"]);
    app.webhooks("duplicate").await;
    app.fault("/reversals", "error_after", 1).await;

    for _ in 0..2 {
        app.fail_payout(&host).await;
        app.settle().await;
    }

    assert_eq!((host.payouts().await, host.balance().await), (vec!["50.00 failed".into()], "93.00".into()));
    assert_eq!(app.transfers().await, ["5000 5000"]);
    assert_eq!(left_on_connected_account(&app, &host).await, "0 0");
    assert_eq!(app.mail().await[1..], ["host@example.com Your payout of 50.00 USD failed"]);
    assert_eq!(rows(&app.events("payout.failed").await, "data/failure_code"), ["account_closed"]);
    assert_eq!(host.request("50.00").await.status, 403, "the failure disabled the bank");
}

#[tokio::test]
async fn a_reversal_that_stripe_refuses_is_parked_and_restores_nothing() {
    let mut app = TestApp::start().await;
    app.expects_damage = true;
    let host = app.banked_host("host").await;
    app.earn(&host, "100.00").await;
    host.request("50.00").await.expect(201);
    app.settle().await;
    app.webhooks("drop").await;
    app.fail_payout(&host).await;
    host.client.post("/v1/payments/bank-account", json!({ "bank_token": "btok_us_verified" })).await.expect(201);
    app.stripe_of(&host).await.form("/payouts", &[("amount", "5000"), ("currency", "usd")]).await.ok();

    app.advance(days(4)).await;

    assert_eq!((host.payouts().await, host.balance().await), (vec!["50.00 failed".into()], "43.00".into()));
    assert_eq!(app.number("SELECT count(*) FROM jobs WHERE kind = 'reverse_transfer' AND state = 'failed'").await, 1);
}

#[tokio::test]
async fn pending_funds_refuse_a_transfer_and_only_delay_a_bank_payout() {
    let app = TestApp::start().await;
    app.sandbox.post("/stripe", json!({ "funds_delay_seconds": days(1) })).await.ok();
    let host = app.banked_host("host").await;
    app.earn(&host, "100.00").await;
    host.request("50.00").await.expect(201);
    app.admin.post(ADVANCE, json!({ "accountId": "host", "amountCent": 995_001 })).await.expect(402);
    assert_eq!(host.balance().await, "43.00");

    app.advance(minutes(23 * 60)).await;
    assert_eq!(host.payouts().await, ["9950.01 failed", "50.00 pending"]);
    app.advance(days(3)).await;

    assert_eq!(host.payouts().await, ["9950.01 failed", "50.00 paid"]);
    assert_eq!(left_on_connected_account(&app, &host).await, "0 0");
}

#[tokio::test]
async fn every_fault_on_either_step_pays_once() {
    let app = TestApp::start().await;
    let mut host = app.banked_host("host").await;
    app.earn(&host, "10.00").await;
    let (_api, impatient) = app.api(&[("JOB_WAIT_SECONDS", "1")]).await;
    host.client = host.client.at(&impatient);
    let faults = [("lost_response", 4), ("error_before", 4), ("error_after", 1), ("error_stored", 1)];

    for (kind, times) in faults {
        app.fault("/transfers", kind, times).await;
        app.fault("/payouts", kind, times).await;
        host.request("1.00").await.expect(201);
        // In jumps, because a stored failure is retried every ten minutes for a day.
        for _ in 0..5 {
            app.settle().await;
            app.jump(days(1) + 1).await;
        }
    }
    app.settle().await;

    assert_eq!(app.transfers().await, ["100 0"; 4]);
    assert_eq!(rows(&app.stripe_of(&host).await.get("/payouts").await.ok()["data"], "amount"), ["100"; 4]);
    assert_eq!(host.payouts().await, ["1.00 paid"; 4]);
}

#[tokio::test]
async fn on_an_automatic_schedule_the_transfer_counts_as_paid_and_a_bank_failure_only_notifies() {
    let app = TestApp::start().await;
    let host = app.host("host").await;
    let account = app
        .stripe
        .form("/accounts", &[("type", "express"), ("external_account", "btok_us_verified_noAccount")])
        .await
        .ok();
    app.admin
        .post("/api/payments/payout-route", json!({ "accountId": "host", "stripeConnectAccountId": account["id"] }))
        .await
        .ok();
    app.earn(&host, "100.00").await;

    host.request("50.00").await.expect(201);
    app.advance(days(4)).await;

    assert_eq!((host.payouts().await, host.balance().await), (vec!["50.00 paid".into()], "43.00".into()));
    assert_eq!(app.mail().await[1..], ["host@example.com Your payout of 50.00 USD failed"]);
}

#[tokio::test]
async fn a_run_pays_each_account_by_itself_and_respects_thresholds() {
    let app = TestApp::start().await;
    let (due, small, own) =
        (app.banked_host("due").await, app.banked_host("small").await, app.banked_host("own").await);
    let unbanked = app.host("unbanked").await;
    for (host, rate) in [(&due, "200.00"), (&small, "100.00"), (&own, "10.00"), (&unbanked, "200.00")] {
        app.earn(host, rate).await;
    }
    app.service.put("/v1/accounts/own", json!({ "minimum_payout": 9.3 })).await.ok();
    // The platform cannot cover this one yet: it has spent the euros.
    let call = app.call_with(json!({ "host_id": "due", "currency": "eur", "rate_per_minute": 200 })).await;
    app.advance(1).await;
    call.end().await;
    let elsewhere =
        app.stripe.form("/accounts", &[("type", "express"), ("external_account", "btok_us_verified")]).await.ok();
    app.stripe
        .form("/transfers", &[("amount", "10000"), ("currency", "eur"), ("destination", &text(&elsewhere["id"]))])
        .await
        .ok();
    let dry = app.admin.post(DO_PAYOUT, json!({ "accountId": "due", "dryRun": true })).await.ok();
    assert_eq!((dry, due.payouts().await.len()), (json!({ "status": "success", "amount": 18_600 }), 0));

    let run = run_payouts(&app).await;

    assert_eq!(fields(&run, "success processedCount skippedCount waitingCount errors"), "true 2 2 1 []");
    assert_eq!([due.balance().await, small.balance().await, own.balance().await], ["0.00", "93.00", "0.00"]);

    app.earn(&small, "100.00").await;
    app.refuse("/transfers", json!({ "code": "transfers_not_allowed", "times": 1 })).await;
    assert_eq!(run_payouts(&app).await["errors"], json!([{ "accountId": "small", "error": "transfers_not_allowed" }]));
    app.reconcile().await;
}

#[tokio::test]
async fn the_daily_run_happens_once_and_catches_up_after_an_outage() {
    let app = Setup::new().no_worker().start().await;
    let workers = [app.worker(), app.worker()];
    let host = app.banked_host("host").await;
    app.earn(&host, "200.00").await;
    app.advance(minutes(4 * 60 + 59)).await;
    assert_eq!(host.payouts().await.len(), 0, "it is 13:59:59");
    app.advance(1).await;
    assert_eq!(host.balance().await, "0.00");
    app.earn(&host, "300.00").await;
    app.settle().await;
    drop(workers);

    app.jump(days(1) + minutes(120)).await;
    let _workers = [app.worker(), app.worker()];
    app.settle().await;

    assert_eq!(app.transfers().await, ["18600 0", "27900 0"]);
    assert_eq!(app.number("SELECT count(*) FROM jobs WHERE kind = 'process_payouts'").await, 2);
}

#[tokio::test]
async fn young_earnings_are_held_back() {
    let app = Setup::new().set("EARNINGS_HOLD_DAYS", "2").start().await;
    let host = app.banked_host("host").await;
    app.earn(&host, "10.00").await;
    app.advance(days(2)).await;
    app.earn(&host, "20.00").await;

    assert_eq!(fields(&host.earnings().await, "pending_balance available_balance"), "27.90 9.30");
    assert_eq!((host.request("9.31").await.status, host.request("9.30").await.status), (400, 201));
}

#[tokio::test]
async fn an_admin_who_is_told_to_repeat_an_advance_joins_it() {
    let app = Setup::new().no_worker().start().await;
    let worker = app.worker();
    app.banked_host("host").await;
    app.settle().await;
    worker.kill();
    let (_api, url) = app.api(&[("JOB_WAIT_SECONDS", "1")]).await;
    let advance = async || app.admin.at(&url).post(ADVANCE, json!({ "accountId": "host", "amountCent": 500 })).await;

    let (first, second) = (advance().await, advance().await);
    assert_eq!((first.status, first.header("Retry-After"), &first["job_id"]), (503, "2", &second["job_id"]));
    let _worker = app.worker();
    app.settle().await;

    assert_eq!(app.transfers().await, ["500 0"]);
    assert_eq!(app.admin.get(&format!("/v1/jobs/{}", text(&first["job_id"]))).await.ok()["state"], "succeeded");
}
