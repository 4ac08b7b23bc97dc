//! What each party sees of its money.

use crate::harness::*;

#[tokio::test]
async fn both_parties_see_the_example_call() {
    let app = TestApp::start().await;
    let call = app.example_call().await;
    let (host, guest) = (app.host("host").await, app.signed_in("guest", "guest").await);

    assert_eq!(
        fields(&host.earnings().await, "total_earned available_balance total_calls total_minutes"),
        "66.96 66.96 1 24"
    );
    let paid = guest.get("/v1/payments/history").await.ok();
    let expected = [(3, "12.00"), (2, "30.00"), (1, "30.00")]
        .map(|(window, amount)| format!("capture paid {} {window} {amount}", call.id));
    assert_eq!(rows(&paid["data"], "type direction call_session_id window_number amount"), expected);
    let earned = host.client.get("/v1/payments/history?per_page=2&page=2").await.ok();
    assert_eq!(rows(&earned["data"], "amount gross_amount fee"), ["27.90 30.00 2.10"]);
    assert_eq!(earned["pagination"], json!({ "page": 2, "per_page": 2, "total": 3, "total_pages": 2 }));
}

#[tokio::test]
async fn dates_are_whole_days_in_the_zone_that_is_asked_for() {
    let app = TestApp::start().await;
    let host = app.host("host").await;
    app.earn(&host, "1.00").await;
    app.advance(minutes(14 * 60 + 57)).await;
    app.earn(&host, "2.00").await;
    app.advance(days(1)).await;
    app.earn(&host, "3.00").await;
    let listed = async |query: &str| {
        let page = host.client.get(&format!("/v1/payments/history?{query}")).await.ok();
        assert_eq!(page["pagination"]["total"], page["data"].as_array().unwrap().len());
        rows(&page["data"], "gross_amount")
    };

    assert_eq!(listed("start_date=2030-01-07&end_date=2030-01-07").await, ["2.00", "1.00"]);
    assert_eq!(listed("start_date=2030-01-08&end_date=2030-01-08&timezone=europe/berlin").await, ["2.00"]);
    assert_eq!(listed("start_date=&status=SUCCEEDED").await.len(), 3);
    assert_eq!(listed("status=failed").await.len() + listed("currency=EUR").await.len(), 0);
    for (query, message) in [
        ("start_date=2030-01-09&end_date=2030-01-08", "start_date: 2030-01-09 is after end_date 2030-01-08"),
        ("end_date=01/02/2030", "end_date: must be a date written YYYY-MM-DD"),
        ("timezone=Mars", "timezone: must be an IANA time zone, such as Europe/Berlin"),
    ] {
        let refusal = host.client.get(&format!("/v1/payments/history?{query}")).await;
        assert_eq!(refusal.error(), format!("400 validation_error {message}"));
    }
    let chart = host.client.get("/v1/payments/earnings/chart?period=7d").await.ok();
    assert_eq!(rows(&chart["data"], "date amount")[4..], ["2030-01-06 0.00", "2030-01-07 2.79", "2030-01-08 2.79"]);
    assert_eq!(host.client.get("/v1/payments/earnings/chart").await.ok()["data"].as_array().unwrap().len(), 30);
}

#[tokio::test]
async fn currencies_are_never_summed() {
    let app = TestApp::start().await;
    let host = app.host("host").await;
    app.earn(&host, "10.00").await;
    let call = app.call_with(json!({ "currency": "jpy", "rate_per_minute": 80 })).await;
    app.advance(1).await;
    call.end().await;

    assert_eq!(host.balance().await, "9.30");
    assert_eq!(
        fields(&host.client.get("/v1/payments/earnings?currency=JPY").await.ok(), "pending_balance currency"),
        "74 jpy"
    );
}
