//! What a frontend developer uses: the generated client and the playground.

use crate::harness::*;

#[tokio::test]
async fn the_typed_example_bills_a_call_requests_a_payout_and_downloads_an_export() {
    let app = TestApp::start().await;

    let printed = app.script("openapi/examples/call-payout-export.ts", &[]);

    assert_eq!(printed, "call completed: charged 72.00, host 66.96\npayout of 50.00 is pending\nexport has 3 rows\n");
}

#[tokio::test]
async fn the_playground_plays_a_call_whose_card_declines() {
    let app = TestApp::start().await;

    let summary = app.script("tests/node/playground.ts", &[]);

    assert_eq!(summary, "20:00, completed (payment_failed): charged 60.00, host 55.80\n");
}

#[tokio::test]
async fn only_listed_origins_may_read_answers_in_a_browser() {
    let app = TestApp::start().await;
    for (origin, allowed) in [("http://localhost:3000", "http://localhost:3000"), ("https://example.com", "")] {
        let refusal = app.anonymous.header("Origin", origin).get("/v1/calls").await;
        assert_eq!((refusal.status, refusal.header("Access-Control-Allow-Origin")), (401, allowed));
    }
}
