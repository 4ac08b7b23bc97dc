//! Whose fault a refusal is: the card's, one object's, or that of the platform's own set-up.

use crate::harness::*;

fn our_faults() -> [Value; 4] {
    let message = "The key rk_test_****ABCD lacks the 'rak_payment_intent_write' permission.";
    [
        json!({ "status": 403, "message": message }),
        json!({ "status": 401 }),
        json!({ "status": 400, "code": "testmode_charges_only", "stored": true }),
        json!({ "status": 400 }),
    ]
}

#[tokio::test]
async fn our_set_up_ends_no_live_call_and_is_a_finding_until_it_is_mended() {
    let app = TestApp::start().await;
    for (fault, remedy) in
        our_faults().into_iter().zip(["rak_payment_intent_write", "STRIPE_SECRET_KEY", "ctivate", "Dashboard"])
    {
        let call = app.call().await;
        app.refuse("/payment_intents", fault.clone()).await;
        app.refuse("/capture", fault).await;
        app.advance(minutes(11)).await;

        let (unheld, findings): (Vec<_>, Vec<_>) =
            app.findings().await.into_iter().partition(|found| found.starts_with("calls without a hold"));
        assert_eq!(unheld.len(), 1);
        assert!(
            findings.len() == 2 && findings.iter().all(|found| found.contains(remedy) && !found.contains("ABCD")),
            "{findings:?}"
        );
        assert_eq!(call.show("status").await, "active");

        app.relent("/payment_intents").await;
        app.relent("/capture").await;
        app.advance(minutes(12) + 30).await;
        call.end().await;
        app.assert_example(&call).await;
        assert_eq!(app.findings().await, [""; 0]);
    }
    assert_eq!(app.events("call.hold_failed").await, json!([]));
    assert!(!app.log().contains("ABCD"));
}

#[tokio::test]
async fn a_new_call_that_our_set_up_stops_is_a_503_and_never_starts() {
    let app = TestApp::start().await;
    let terms = app.call_terms(json!({})).await;
    for (number, fault) in our_faults().into_iter().enumerate() {
        let caller = app.service.keyed(&format!("key-{number}"));
        app.refuse("/payment_intents", fault).await;

        let answer = caller.post("/v1/calls", terms.clone()).await.expect(503);
        app.relent("/payment_intents").await;
        app.advance(minutes(10)).await;

        let call = app.service.get(&format!("/v1/calls/{}", fields(&answer, "error/details/call_id"))).await.ok();
        assert_eq!(fields(&call, "status end_reason"), "missed not_started");
        caller.post("/v1/calls", terms.clone()).await.expect(409);
    }
    assert_eq!(app.stripe.all("payment_intents").await.len(), 0);
}

#[tokio::test]
async fn every_other_route_answers_503_for_our_set_up_and_its_job_finishes_later() {
    let app = Setup::new().set("JOB_WAIT_SECONDS", "1").start().await;
    app.purchase("pm_card_visa").await;
    let (purchase, newcomer) = (app.purchase("pm_card_visa").await, app.host("newcomer").await);
    let (host, bank) = (app.host("seller").await, json!({ "bank_token": "btok_us_verified" }));
    eventually("the bank is added", async || {
        host.client.post("/v1/payments/bank-account", bank.clone()).await.status == 201
    })
    .await;
    let paths = ["/customers", "/payment_intents", "/refunds", "/transfers", "/accounts"];
    for path in paths {
        app.refuse(path, json!({ "status": 400, "code": "testmode_charges_only", "stored": path == "/transfers" }))
            .await;
    }

    app.anonymous.post("/v1/payments/setup-intent", json!({ "email": "a@example.com" })).await.expect(503);
    app.buyer()
        .await
        .post("/api/payments/create-intent", json!({ "payFor": "MERCH", "payForId": "shirt" }))
        .await
        .expect(503);
    app.refund(&purchase.id).await.expect(503);
    newcomer.client.post("/v1/payments/bank-account", bank).await.expect(503);
    host.request("50.00").await.expect(201);
    assert_eq!(app.findings().await.len(), paths.len());

    for path in paths {
        app.relent(path).await;
    }
    app.advance(minutes(30)).await;
    assert_eq!((app.transfers().await, app.stripe.all("refunds").await.len()), (vec!["5000 0".into()], 1));
    newcomer.client.get("/v1/payments/bank-account").await.ok();
}

#[tokio::test]
async fn one_account_that_stripe_will_not_show_stops_no_reconciliation() {
    for error in [json!({ "code": "account_invalid" }), json!({})] {
        let app = TestApp::start().await;
        let hosts = [app.rich_host("ann").await, app.rich_host("bo").await];
        for host in &hosts {
            host.request("186.00").await.expect(201);
        }
        app.settle().await;
        app.webhooks("drop").await;
        app.fail_payout(&hosts[0]).await;
        let mut error = error;
        (error["status"], error["method"], error["times"]) = (403.into(), "GET".into(), 1.into());
        app.refuse("/payouts", error).await;

        app.reconcile().await;

        let (findings, hidden) = (app.findings().await, hosts[1].connected_account().await);
        assert!(findings.iter().any(|found| found.starts_with(&hidden)), "{findings:?}");
        assert_eq!(hosts[0].payouts().await, ["186.00 failed"]);
        app.reconcile().await;
        assert_eq!(app.findings().await, [""; 0]);
    }
}

#[tokio::test]
async fn a_passing_error_on_a_capture_is_tried_again_under_a_new_key() {
    let app = TestApp::start().await;
    app.refuse("/capture", json!({ "status": 402, "code": "processing_error", "times": 1 })).await;

    app.assert_example(&app.example_call().await).await;
}

#[tokio::test]
async fn an_intent_that_was_confirmed_too_often_is_no_hold() {
    let app = TestApp::start().await;
    app.stripe_behaves(json!({ "confirm_limit": 1 })).await;
    let (declining, recovering) = (app.call().await, app.call().await);
    app.decline(&declining.card, true).await;
    app.decline(&recovering.card, true).await;
    app.advance(minutes(9) + 1).await;
    app.decline(&recovering.card, false).await;

    app.advance(minutes(5)).await;

    assert_eq!(declining.outcome().await, "completed payment_failed 10 0");
    assert_eq!(app.stripe.holds(&recovering).await, [EXAMPLE[0], "canceled 3000", "held 3000"]);
}

#[tokio::test]
async fn a_card_that_must_not_be_tried_again_gets_one_attempt_in_that_call() {
    let app = TestApp::start().await;
    let call = app.call().await;
    let stolen = json!({ "decline": true, "decline_code": "stolen_card", "advice_code": "do_not_try_again" });
    app.sandbox.post(&format!("/cards/{}", call.card), stolen).await.ok();
    app.advance(minutes(9) + 5).await;
    let other = app.save_card(&app.signed_in("guest", "guest").await, "pm_card_chargeCustomerFail").await;
    for card in [&other, &call.card] {
        app.service.post(&call.path("payment-method"), json!({ "payment_method_id": card })).await.ok();
        app.settle().await;
    }

    app.advance(minutes(5)).await;

    let failed = app.stripe.all("charges").await.into_iter().filter(|charge| charge["status"] == "failed");
    assert_eq!(failed.map(|charge| text(&charge["payment_method"])).collect::<Vec<_>>(), [call.card.clone(), other]);
    assert_eq!(call.outcome().await, "completed payment_failed 10 0");
    assert!(!app.host("host").await.client.get(&call.path("")).await.text().contains("stolen"));
}

#[tokio::test]
async fn a_price_under_stripes_minimum_is_a_400_where_it_is_entered() {
    let app = TestApp::start().await;
    let product = async |amount: &str, currency: &str| {
        let product = json!({ "seller_id": "seller", "title": "Pin", "amount": amount, "currency": currency });
        app.service.put("/v1/products/MERCH/pin", product).await
    };
    for (amount, currency) in [("5.00", "mxn"), ("1.00", "sek"), ("2.00", "inr"), ("100", "krw"), ("500.00", "idr")] {
        assert!(product(amount, currency).await.expect(400).to_string().contains("amount"));
        let offer =
            json!({ "buyer_id": "b", "seller_id": "s", "title": "Work", "amount": amount, "currency": currency });
        app.service.post("/v1/offers", offer).await.expect(400);
        app.try_call(json!({ "rate_per_minute": amount, "currency": currency, "window_minutes": 1 })).await.expect(400);
    }

    // Near the line only Stripe can tell, and that is no fault of a card's either.
    app.stripe_behaves(json!({ "settles": ["usd"], "rates": { "mxn": "0.04" } })).await;
    product("10.00", "mxn").await.ok();
    app.buyer()
        .await
        .post("/api/payments/create-intent", json!({ "payFor": "MERCH", "payForId": "pin" }))
        .await
        .expect(400);
    app.try_call(json!({ "rate_per_minute": "10.00", "currency": "mxn", "window_minutes": 1 })).await.expect(400);
}
