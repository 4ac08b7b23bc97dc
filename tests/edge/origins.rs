//! Calling the API from another origin.

use crate::harness::*;

#[tokio::test]
async fn only_listed_origins_may_read_answers_in_a_browser() {
    let app = TestApp::start().await;
    for (origin, allowed) in [("http://localhost:3000", "http://localhost:3000"), ("https://example.com", "")] {
        let refusal = app.anonymous.header("Origin", origin).get("/v1/calls").await;
        assert_eq!((refusal.status, refusal.header("Access-Control-Allow-Origin")), (401, allowed));
    }
}
