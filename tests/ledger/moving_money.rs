//! The audit while money moves. The test decides what happens between the audit's requests.

use std::process::Output;
use std::sync::Arc;

use tokio::sync::{mpsc, oneshot};

use crate::harness::*;

/// Runs `meanwhile` before each request of the audit that lists intents, or reads the balance or its transactions.
async fn audit_while(app: &TestApp, mut meanwhile: impl AsyncFnMut(&str)) -> Output {
    let (tell, mut asked) = mpsc::unbounded_channel::<(String, oneshot::Sender<()>)>();
    let tell = Arc::new(tell);
    let stripe = serve(app, move |stripe, request| {
        let tell = tell.clone();
        async move {
            let path = request.uri().path().trim_start_matches("/v1/").to_owned();
            if ["balance", "balance_transactions", "payment_intents"].contains(&&*path) {
                let (go_on, done) = oneshot::channel();
                let _ = (tell.send((path, go_on)), done.await);
            }
            forward(&stripe, request).await
        }
    });
    let mut command = app.command(&["audit"]);
    command.env("STRIPE_API_BASE", stripe.await);
    let mut audit = tokio::task::spawn_blocking(move || command.output().unwrap());
    loop {
        tokio::select! {
            output = &mut audit => return output.unwrap(),
            Some((path, _go_on)) = asked.recv() => meanwhile(&path).await,
        }
    }
}

fn printed(output: &Output) -> String {
    String::from_utf8_lossy(&output.stdout).into()
}

#[tokio::test]
async fn sales_refunds_and_payouts_between_any_two_requests_are_no_difference() {
    let app = TestApp::start().await;
    app.stripe_behaves(json!({ "settles": ["eur"] })).await;
    let host = app.rich_host("host").await;
    app.reconcile().await;

    let audit = audit_while(&app, async |_| {
        let purchase = app.purchase("pm_card_visa").await;
        app.refund_at_stripe(&purchase.intent, 1234).await;
        host.client.post("/v1/payments/payout", json!({ "amount": "1.07", "currency": "eur" })).await.expect(201);
        app.settle().await;
    });

    let audit = audit.await;
    assert_eq!(printed(&audit), "0 differences\n");
    assert!(String::from_utf8_lossy(&audit.stderr).contains("compared as of 2030-01-07T09:00:59Z"), "{audit:?}");
}

#[tokio::test]
async fn a_payment_whose_news_is_on_its_way_is_no_difference() {
    let app = TestApp::start().await;
    let (buyer, mut unheard) = (app.buyer().await, None::<TestPurchase>);
    app.reconcile().await;
    app.webhooks("drop").await;

    // At each request, the latest payment is at Stripe alone.
    let audit = audit_while(&app, async |_| {
        if let Some(earlier) = unheard.take() {
            earlier.complete(&buyer).await.ok();
        }
        unheard = Some(app.purchase("pm_card_visa").await);
    });

    assert_eq!(printed(&audit.await), "0 differences\n");
    app.reconcile().await;
}

#[tokio::test]
async fn a_cent_is_found_among_them() {
    let mut app = TestApp::start().await;
    app.expects_damage = true;
    app.reconcile().await;
    let cent = "INSERT INTO ledger_entries (cause, leg, book, currency, amount, kind)
                VALUES ('stripe:txn_0', 1, 'stripe', 'usd', -1, 'other'), ('stripe:txn_0', 2, 'other', 'usd', 1, 'other')";
    app.execute(cent).await.unwrap();

    let audit = audit_while(&app, async |path| {
        if path == "balance" {
            app.purchase("pm_card_visa").await;
        }
    });

    assert_eq!(printed(&audit.await), "Stripe's balance in USD: is 0.01 USD less than the ledger's\n1 differences\n");
}

#[tokio::test]
async fn disputes_that_open_or_are_won_meanwhile_are_no_difference() {
    let app = TestApp::start().await;
    let (mut open, mut is_winning) = (Vec::new(), false);
    app.reconcile().await;

    for _ in 0..2 {
        let audit = audit_while(&app, async |path| {
            if path != "balance" {
                return;
            }
            if !is_winning {
                open.push(app.purchase("pm_card_visa").await.intent);
            }
            let (intent, status) =
                if is_winning { (open.pop(), "won") } else { (open.last().cloned(), "needs_response") };
            if let Some(intent) = intent {
                app.sandbox.post("/disputes", json!({ "payment_intent": intent, "status": status })).await.ok();
                app.settle().await;
            }
        });
        assert_eq!(printed(&audit.await), "0 differences\n");
        is_winning = true;
    }
}

#[tokio::test]
async fn a_refund_of_a_payment_whose_conversion_is_not_booked_yet_is_no_difference() {
    let app = TestApp::start().await;
    app.stripe_behaves(json!({ "settles": ["eur"], "fee_delay_seconds": 3 })).await;
    app.reconcile().await;
    let purchase = app.purchase("pm_card_visa").await;
    app.refund_at_stripe(&purchase.intent, 1000).await;

    app.advance(5).await;

    assert_eq!(app.audit(), "0 differences\n");
}
