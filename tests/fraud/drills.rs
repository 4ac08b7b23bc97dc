//! What a thief would try, under the settings of `.env.example`. `docs/fraud.md` gives what each costs.

use crate::harness::*;

const STOLEN: &str = "pm_card_mastercard";

async fn start() -> TestApp {
    Setup::new().like_the_example().start().await
}

/// Passes as an outage would, and then the daily run comes.
async fn wait(app: &TestApp, count: u32) {
    app.jump(days(count)).await;
    app.settle().await;
}

/// In minor units: what the platform is out of pocket, debts that nobody will repay included.
async fn cost(app: &TestApp) -> i64 {
    app.settle().await;
    let summary = app.summary("").await;
    summary["owed_by_earners"] - summary["net_revenue"]
}

#[derive(Clone, Copy)]
enum Way {
    Purchase,
    Escrow,
    Call,
}

/// The accomplice is `seller`. Returns Stripe's intents.
async fn steal(app: &TestApp, way: Way) -> Vec<String> {
    match way {
        Way::Purchase => vec![app.sell("seller", "5000.00", STOLEN).await.intent],
        Way::Escrow => {
            let (offer, checkout) = app.open_offer(json!({})).await;
            app.pay(&checkout, STOLEN).await;
            offer.act("release").await.ok();
            vec![checkout.intent]
        }
        Way::Call => {
            let card = app.save_card(&app.signed_in("guest", "guest").await, STOLEN).await;
            let call = app.call_with(json!({ "host_id": "seller", "payment_method_id": card })).await;
            app.advance(minutes(23) + 30).await;
            call.end().await;
            rows(&app.stripe.intents_of(&call).await.into(), "id")
        }
    }
}

/// Nobody notices until the payout's review, and the cardholder then disputes every charge.
async fn without_a_warning(way: Way, earned: &str) -> i64 {
    let app = start().await;
    let accomplice = app.banked_host("seller").await;
    app.service.put("/v1/accounts/seller", json!({ "minimum_payout": 1 })).await.ok();
    let intents = steal(&app, way).await;
    accomplice.request(earned).await.expect(400);

    wait(&app, 8).await;
    assert_eq!(app.reviews().await, [format!("open {earned} first_payout")]);
    app.decide("reject").await;
    accomplice.request(earned).await.expect(403);
    for intent in &intents {
        app.dispute(intent, "needs_response").await;
        app.dispute(intent, "lost").await;
    }

    assert_eq!((app.transfers().await, accomplice.balance().await), (vec![], "0.00".into()));
    cost(&app).await
}

/// The issuer warns of the first charge on the second day, and no admin looks for a week.
async fn with_a_warning(way: Way, earned: &str) -> i64 {
    let app = start().await;
    let accomplice = app.banked_host("seller").await;
    let intents = steal(&app, way).await;
    wait(&app, 2).await;
    app.warn(&intents[0]).await;

    wait(&app, 6).await;
    assert_eq!(accomplice.standing().await, format!("{earned} {earned} 0.00"));
    accomplice.request(earned).await.expect(400);
    app.decide("reject").await;

    assert_eq!(app.refunds().await.iter().filter(|refund| refund.ends_with(" fraudulent")).count(), intents.len());
    assert_eq!((app.transfers().await, accomplice.balance().await), (vec![], "0.00".into()));
    cost(&app).await
}

#[tokio::test]
async fn a_stolen_card_buys_from_an_accomplice() {
    assert_eq!(without_a_warning(Way::Purchase, "4650.00").await, 16030);
    assert_eq!(with_a_warning(Way::Purchase, "4650.00").await, 14530);
}

#[tokio::test]
async fn a_stolen_card_pays_an_accomplices_offer() {
    assert_eq!(without_a_warning(Way::Escrow, "186.00").await, 2110);
    assert_eq!(with_a_warning(Way::Escrow, "186.00").await, 610);
}

#[tokio::test]
async fn a_stolen_card_calls_an_accomplice() {
    assert_eq!(without_a_warning(Way::Call, "66.96").await, 4799);
    assert_eq!(with_a_warning(Way::Call, "66.96").await, 299);
}

#[tokio::test]
async fn the_same_card_comes_back_under_a_new_account() {
    let app = start().await;
    app.warn(&app.sell("seller", "100.00", STOLEN).await.intent).await;
    app.decide("reject").await;
    let (before, accomplice) = (cost(&app).await, app.banked_host("another-seller").await);
    let thief = app.signed_in("another-guest", "guest").await;

    let card = app.save_card(&thief, STOLEN).await;
    let terms = json!({ "host_id": accomplice.id, "guest_id": "another-guest", "payment_method_id": card });
    assert_eq!(fields(&app.try_call(terms).await.expect(402), "error/details/decline_code"), "generic_decline");
    assert_eq!((app.stripe.all("payment_intents").await.len(), cost(&app).await), (1, before), "Stripe was not asked");
    let purchase = app.open_sale(&thief, &accomplice.id, "100.00").await;
    app.pay(&purchase, STOLEN).await;
    wait(&app, 8).await;

    assert_eq!(purchase.complete(&thief).await.expect(402)["decline_code"], "generic_decline");
    assert_eq!((app.transfers().await, accomplice.balance().await), (vec![], "0.00".into()));
    assert_eq!(cost(&app).await - before, 320);
}

#[tokio::test]
async fn a_small_first_payout_is_followed_by_a_large_one() {
    let app = start().await;
    let accomplice = app.banked_host("seller").await;
    app.service.put("/v1/accounts/seller", json!({ "payout_schedule": "manual" })).await.ok();
    app.sell("seller", "20.00", "pm_card_visa").await;
    wait(&app, 8).await;
    accomplice.request("18.60").await.expect(201);
    app.decide("approve").await;
    let (before, large) = (cost(&app).await, app.sell("seller", "5000.00", STOLEN).await);
    wait(&app, 8).await;

    accomplice.request("4650.00").await.expect(201);

    assert_eq!(app.reviews().await, ["approved 18.60 first_payout", "open 4650.00 first_payout"]);
    app.decide("reject").await;
    app.dispute(&large.intent, "needs_response").await;
    assert_eq!((app.transfers().await, cost(&app).await - before), (vec!["1860 0".into()], 16030));
}

#[tokio::test]
async fn an_intruder_changes_the_bank_just_before_a_withdrawal() {
    let app = start().await;
    let host = app.banked_host("seller").await;
    app.service.put("/v1/accounts/seller", json!({ "payout_schedule": "manual" })).await.ok();
    app.sell("seller", "1000.00", "pm_card_visa").await;
    wait(&app, 8).await;
    host.request("500.00").await.expect(201);
    app.decide("approve").await;
    let before = cost(&app).await;

    // On Stripe's own pages, and its webhook is lost.
    app.webhooks("drop").await;
    let banks = format!("/accounts/{}/external_accounts", host.connected_account().await);
    let token = text(&app.bank_token("000999999991").await["bank_token"]);
    app.stripe.form(&banks, &[("external_account", &token), ("default_for_currency", "true")]).await.ok();
    host.request("430.00").await.expect(201);

    assert_eq!(app.reviews().await[1], "open 430.00 new_bank");
    app.decide("reject").await;
    assert_eq!((app.transfers().await, host.balance().await), (vec!["50000 0".into()], "430.00".into()));
    assert_eq!(cost(&app).await, before);
}

#[tokio::test]
async fn two_hundred_cards_are_tested_from_one_address() {
    const CARDS: [&str; 5] = ["", "InsufficientFunds", "ExpiredCard", "IncorrectCvc", "ProcessingError"];
    let app = start().await;
    let ask = async |address: &str| {
        let from = app.anonymous.header("X-Forwarded-For", address);
        from.post("/v1/payments/guest/setup-intent", json!({ "email": "thief@example.com" })).await
    };
    let (mut secret, mut tried) = (ask("203.0.113.7").await.expect(201)["client_secret"].take(), 0);

    for card in CARDS.iter().cycle().take(200) {
        if app.stripe.confirm(&secret, &format!("pm_card_chargeDeclined{card}")).await.status == 402 {
            tried += 1;
            app.settle().await;
        } else if let fresh @ Answer { status: 201, .. } = ask("203.0.113.7").await {
            secret = fresh["client_secret"].clone();
        }
    }

    assert_eq!((tried, cost(&app).await), (4, 0));
    assert!(matches!(&app.findings().await[..], [finding] if finding.starts_with("address 203.0.113.7: tried 4")));
    assert_eq!(ask("203.0.113.8").await.status, 201);
}

#[tokio::test]
async fn an_honest_host_meets_one_review_however_slow_the_admin() {
    let app = start().await;
    let host = app.banked_host("seller").await;

    for day in 1..=12 {
        app.sell("seller", "150.00", "pm_card_visa").await;
        app.jump(days(1)).await;
        app.admin.post("/v1/admin/jobs", json!({ "kind": "process_payouts" })).await.expect(202);
        if day == 9 {
            assert_eq!(app.open_reviews().await.as_array().unwrap().len(), 1);
            assert_eq!(host.payouts().await, ["139.50 pending"; 3]);
            app.decide("approve").await;
        }
    }

    assert_eq!(app.reviews().await, ["approved 139.50 first_payout"]);
    assert_eq!(app.transfers().await, ["13950 0"; 6]);
}
