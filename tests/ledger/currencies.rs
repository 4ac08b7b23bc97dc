//! Stripe converts: a charge into the platform's currency, and a Transfer into the payee's.

use crate::harness::*;

async fn euro_at(app: &TestApp, rate: &str, fee_delay_seconds: u32) {
    app.stripe_behaves(json!({ "settles": ["usd"], "rates": { "eur": rate }, "fee_delay_seconds": fee_delay_seconds }))
        .await;
}

/// `seller` sells for 100.00 EUR.
async fn sell(app: &TestApp) -> TestPurchase {
    let product = json!({ "seller_id": "seller", "title": "Scarf", "amount": "100.00", "currency": "eur" });
    app.service.put("/v1/products/MERCH/scarf", product).await.ok();
    let purchase = app.check_out(&app.buyer().await, json!({ "payFor": "MERCH", "payForId": "scarf" })).await;
    app.pay(&purchase, "pm_card_visa").await;
    purchase
}

async fn balances(app: &TestApp, host: &TestHost) -> [String; 2] {
    app.settle().await;
    [host.balance_in("eur").await, host.balance_in("usd").await]
}

async fn history(who: &Client) -> Vec<String> {
    rows(&who.get("/v1/payments/history").await.ok()["data"], "amount currency")
}

#[tokio::test]
async fn earners_get_the_settlement_currency_and_the_payer_keeps_the_one_charged() {
    let app = TestApp::start().await;
    let (seller, buyer) = (app.banked_host("seller").await, app.buyer().await);
    euro_at(&app, "1.10", 0).await;

    let purchase = sell(&app).await;

    assert_eq!(balances(&app, &seller).await, ["0.00", "102.30"]);
    assert_eq!([history(&seller.client).await, history(&buyer).await], [["102.30 usd"], ["100.00 eur"]]);
    assert!(pdf_text(&app.invoice(&buyer, &purchase.id).await).contains("100.00 EUR"));
    seller.request("102.30").await.expect(201);
}

#[tokio::test]
async fn a_call_stays_in_its_currency_and_its_host_earns_at_each_captures_rate() {
    let app = TestApp::start().await;
    euro_at(&app, "1.10", 0).await;
    let call = app.call_with(json!({ "currency": "eur" })).await;
    app.advance(minutes(15)).await;
    euro_at(&app, "1.20", 0).await;

    call.end().await;

    assert_eq!(call.show("currency total_charged host_earnings").await, "eur 45.00 41.85");
    assert_eq!(balances(&app, &app.host("host").await).await, ["0.00", "47.43"]);
}

#[tokio::test]
async fn refunds_take_from_earners_at_the_charges_rate_and_the_difference_is_the_platforms() {
    let app = TestApp::start().await;
    let seller = app.host("seller").await;
    euro_at(&app, "1.10", 0).await;
    let purchase = sell(&app).await;
    euro_at(&app, "1.20", 0).await;

    let failing = app.refund_at_stripe(&purchase.intent, 3333).await;
    assert_eq!((balances(&app, &seller).await, app.book("exchange").await), (["0.00".into(), "68.21".into()], -334));
    app.refund_at_stripe(&purchase.intent, 1111).await;
    app.fail_refund(&failing).await;
    app.settle().await;
    app.refund(&purchase.id).await.ok();

    assert_eq!((balances(&app, &seller).await, app.book("exchange").await), (["0.00".into(), "0.00".into()], -1000));
    assert_eq!((app.book("fees").await, app.book("losses").await), (0, 0));
}

#[tokio::test]
async fn so_do_disputes_whether_won_or_won_in_part() {
    for (status, returned, kept, exchange) in [("won", 0, "102.30", -1500), ("lost", 3000, "30.69", -700)] {
        let app = TestApp::start().await;
        euro_at(&app, "1.10", 0).await;
        let purchase = sell(&app).await;
        euro_at(&app, "1.20", 0).await;
        app.dispute(&purchase.intent, "needs_response").await;
        euro_at(&app, if returned == 0 { "1.05" } else { "1.20" }, 0).await;

        app.sandbox
            .post("/disputes", json!({ "payment_intent": purchase.intent, "status": status, "returned": returned }))
            .await
            .ok();

        assert_eq!(balances(&app, &app.host("seller").await).await, ["0.00", kept]);
        assert_eq!(app.book("exchange").await, exchange);
    }
}

#[tokio::test]
async fn a_settlement_that_comes_late_converts_what_has_happened_meanwhile() {
    let app = TestApp::start().await;
    let (seller, buyer) = (app.banked_host("seller").await, app.buyer().await);
    euro_at(&app, "1.10", 600).await;
    let purchase = sell(&app).await;
    app.refund_at_stripe(&purchase.intent, 3000).await;
    let terms =
        json!({ "buyer_id": "buyer", "seller_id": "seller", "title": "Work", "amount": "100.00", "currency": "eur" });
    let offer = text(&app.service.post("/v1/offers", terms).await.expect(201)["id"]);
    seller.client.post(&format!("/v1/offers/{offer}/accept"), json!({})).await.ok();
    app.pay(&app.check_out(&buyer, json!({ "payFor": "OFFER", "payForId": offer })).await, "pm_card_visa").await;
    seller.client.post("/v1/payments/payout", json!({ "amount": "65.10", "currency": "eur" })).await.expect(400);

    app.advance(minutes(120)).await;

    assert_eq!((balances(&app, &seller).await, app.book("escrow").await), (["0.00".into(), "71.61".into()], 11_000));

    buyer.post(&format!("/v1/offers/{offer}/release"), json!({})).await.ok();
    assert_eq!(balances(&app, &seller).await, ["0.00", "173.91"]);
}

#[tokio::test]
async fn a_refund_that_failed_before_the_settlement_is_restated_with_its_payment() {
    let app = TestApp::start().await;
    let seller = app.host("seller").await;
    euro_at(&app, "1.10", 600).await;
    let refund = app.refund_at_stripe(&sell(&app).await.intent, 3000).await;
    app.settle().await;
    app.fail_refund(&refund).await;

    app.advance(minutes(120)).await;

    let history = seller.client.get("/v1/payments/history").await.ok();
    let expected = ["refund -30.69 -33.00 usd failed", "purchase 102.30 110.00 usd succeeded"];
    assert_eq!(rows(&history["data"], "type amount gross_amount currency status"), expected);
}

#[tokio::test]
async fn euros_are_paid_to_a_dollar_bank_as_stripe_converts_them() {
    let app = TestApp::start().await;
    let seller = app.banked_host("seller").await;
    sell(&app).await;
    sell(&app).await;

    app.advance(days(3)).await;

    let sent = app.stripe_of(&seller).await.get("/payouts").await.ok();
    assert_eq!(
        (seller.payouts().await, rows(&sent["data"], "amount currency")),
        (vec!["186.00 paid".into()], vec!["20460 usd".into()])
    );
    app.fail_payout(&seller).await;
    assert_eq!(balances(&app, &seller).await, ["186.00", "0.00"]);
}

#[tokio::test]
async fn a_currency_that_no_bank_of_the_payees_can_take_is_skipped_with_its_reason() {
    let app = TestApp::start().await;
    let host = app.host("host").await;
    let mut bank = app.bank_token_in("eur", "000123456789").await;
    let account = [
        ("type", "express"),
        ("business_type", "individual"),
        ("individual[dob][year]", "1901"),
        ("tos_acceptance[date]", "1"),
    ];
    let token = text(&bank["bank_token"].take());
    let account = app.stripe.form("/accounts", &[&account[..], &[("external_account", &token)]].concat()).await.ok();
    app.admin
        .post("/api/payments/payout-route", json!({ "accountId": "host", "stripeConnectAccountId": account["id"] }))
        .await
        .ok();
    app.earn(&host, "200.00").await;

    app.advance(days(3)).await;

    assert!(host.request("10.00").await.expect(400).to_string().contains("no bank that can be paid in USD"));
    assert_eq!((host.payouts().await.len(), host.balance().await), (0, "186.00".into()));
}

#[tokio::test]
async fn a_conversion_that_was_never_booked_is_found_among_the_balance_transactions() {
    let app = TestApp::start().await;
    euro_at(&app, "1.10", 600).await;
    sell(&app).await;
    // As an earlier release left it: in euros, with no job that would convert it.
    app.execute("DELETE FROM jobs WHERE kind = 'book_stripe_fee'").await.unwrap();
    app.advance(minutes(20)).await;
    assert!(app.audit().contains("Stripe's balance in EUR: is 100.00 EUR less"), "{}", app.audit());

    app.reconcile().await;

    assert_eq!(balances(&app, &app.host("seller").await).await, ["0.00", "102.30"]);
}

#[tokio::test]
async fn the_largest_amounts_are_charged_converted_and_refunded() {
    let app = TestApp::start().await;
    app.stripe_behaves(json!({ "settles": ["idr"], "rates": { "usd": "16000" } })).await;
    let seller = app.host("seller").await;
    let buy = async |amount: &str, currency: &str| {
        let tax = json!({ "rate_bps": 1100, "name": "PPN" });
        let product =
            json!({ "seller_id": "seller", "title": "Rug", "amount": amount, "currency": currency, "tax": tax });
        app.service.put("/v1/products/MERCH/rug", product).await.ok();
        let purchase = app.check_out(&app.buyer().await, json!({ "payFor": "MERCH", "payForId": "rug" })).await;
        app.pay(&purchase, "pm_card_visa").await;
        purchase
    };

    let converted = buy("2000.00", "usd").await;
    assert_eq!(seller.balance_in("idr").await, "26810720.00");
    app.refund_at_stripe(&converted.intent, 200_000).await;
    app.settle().await;
    assert_eq!(seller.balance_in("idr").await, "0.00");

    let largest = buy("9999999999.99", "idr").await;
    app.admin.post("/v1/refunds", json!({ "payment_id": largest.id, "amount": "5000000000.00" })).await.expect(201);
    assert_eq!(seller.balance_in("idr").await, "4189189189.18");
}

#[tokio::test]
async fn what_stripe_may_still_convert_cannot_be_withdrawn() {
    let app = TestApp::start().await;
    let seller = app.banked_host("seller").await;
    euro_at(&app, "1.10", minutes(10)).await;
    let withdraw = async |amount, currency| {
        seller.client.post("/v1/payments/payout", json!({ "amount": amount, "currency": currency })).await.status
    };

    sell(&app).await;
    app.purchase("pm_card_visa").await;

    assert_eq!([withdraw("93.00", "eur").await, withdraw("93.00", "usd").await], [400, 201]);
    app.advance(minutes(30)).await;
    assert_eq!(withdraw("102.30", "usd").await, 201);
    assert_eq!(balances(&app, &seller).await, ["0.00", "0.00"]);
}

#[tokio::test]
async fn the_part_of_a_dispute_that_comes_back_is_counted_in_the_currency_charged() {
    for (returned, left) in [(5000, "51.15"), (9200, "94.12")] {
        let app = TestApp::start().await;
        euro_at(&app, "1.10", 0).await;
        let purchase = sell(&app).await;
        app.dispute(&purchase.intent, "needs_response").await;

        euro_at(&app, "1.21", 0).await;
        let verdict = json!({ "payment_intent": purchase.intent, "status": "lost", "returned": returned });
        app.sandbox.post("/disputes", verdict).await.ok();

        assert_eq!(balances(&app, &app.host("seller").await).await, ["0.00", left]);
    }
}

#[tokio::test]
async fn a_converted_payments_credit_notes_sum_to_its_tax() {
    let app = TestApp::start().await;
    euro_at(&app, "1.10", 0).await;
    let (buyer, tax) = (app.buyer().await, json!({ "rate_bps": 2000, "name": "VAT" }));
    let product = json!({ "seller_id": "seller", "title": "Pin", "amount": "10.00", "currency": "eur", "tax": tax });
    app.service.put("/v1/products/MERCH/pin", product).await.ok();
    let purchase = app.check_out(&buyer, json!({ "payFor": "MERCH", "payForId": "pin" })).await;
    app.pay(&purchase, "pm_card_visa").await;

    for amount in ["3.33", "3.33", "3.34"] {
        app.admin.post("/v1/refunds", json!({ "payment_id": purchase.id, "amount": amount })).await.expect(201);
    }

    let taxes = rows(&buyer.get("/v1/payments/history").await.ok()["data"], "tax_amount");
    assert_eq!((taxes, app.book("tax").await), (["-0.56", "-0.55", "-0.56", "1.67"].map(String::from).into(), 0));
}

#[tokio::test]
async fn recover_converts_what_the_backup_had_as_provisional() {
    let mut app = Stage::start().await;
    let seller = app.host("seller").await;
    euro_at(&app, "1.10", 600).await;
    let (refunded, _) = (sell(&app).await, sell(&app).await);
    let backup = app.backup();
    app.advance(minutes(30)).await;
    let refund = app.refund_at_stripe(&refunded.intent, 1001).await;
    app.settle().await;
    app.fail_refund(&refund).await;
    app.settle().await;
    let history =
        async || rows(&seller.client.get("/v1/payments/history").await.ok()["data"], "amount currency status");
    let before = history().await;
    app.go_back(&backup).await;

    assert!(app.run(&["recover"]).status.success());

    assert_eq!([seller.balance_in("eur").await, seller.balance_in("usd").await], ["0.00", "204.60"]);
    assert_eq!(history().await, before);
    app.resume().await;
}
