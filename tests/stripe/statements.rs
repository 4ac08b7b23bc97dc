//! What a cardholder reads on their statement and on Stripe's receipt.

use crate::harness::*;

#[tokio::test]
async fn every_intent_says_what_it_is_for_and_has_the_suffix() {
    let app = Setup::new().set("STATEMENT_SUFFIX", "TUTORS 24").start().await;
    let call = app.call_with(json!({ "guest_name": "Ada Guest" })).await;
    app.advance(minutes(12)).await;
    call.end().await;
    app.purchase("pm_card_visa").await;

    let part = |number| format!("Call {}, part {number}: up to 10 min at 3.00 USD a minute TUTORS 24", call.id);
    assert_eq!(
        rows(&app.stripe.all("payment_intents").await.into(), "description statement_descriptor_suffix"),
        [part(1), part(2), "Shirt TUTORS 24".into()]
    );
    for wrong in ["A*B", "1234", "CAFÉ", "TWENTY-THREE CHARACTERS"] {
        let run = app.command(&["worker"]).env("STATEMENT_SUFFIX", wrong).output().unwrap();
        assert!(String::from_utf8_lossy(&run.stderr).contains("STATEMENT_SUFFIX: must be"), "{wrong}");
    }
}

/// As in an upgrade: Stripe objects when a key comes back with other parameters.
#[tokio::test]
async fn a_hold_whose_answer_was_lost_is_found_by_a_worker_with_another_suffix() {
    let app = Setup::new().no_worker().start().await;
    let first = app.worker();
    let call = app.call().await;
    app.settle().await;
    first.kill();
    let cut = Cut::after(&app, "/payment_intents").await;
    let old = app.spawn(app.command(&["worker"]).env("STRIPE_API_BASE", &cut.url));
    app.jump(minutes(9)).await;
    let _in_flight = cut.reached().await;
    old.kill();

    let _new = app.spawn(app.command(&["worker"]).env("STATEMENT_SUFFIX", "NEW"));
    app.advance(minutes(14) + 30).await;
    call.end().await;

    app.assert_example(&call).await;
}
