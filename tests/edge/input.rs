//! Input as people really send it gives the clean result, or a message that names the cause.

use crate::harness::*;

#[tokio::test]
async fn a_bad_field_is_named_with_its_cause() {
    let app = TestApp::start().await;
    let card = app.save_card(&app.anonymous, "pm_card_visa").await;
    for (field, value, problem) in [
        ("host_id", Value::Null, "is required"),
        ("host_id", json!(7), "must be a JSON string"),
        ("host_id", json!(""), "must be 1 to 255 characters, none of them NUL"),
        ("rate_per_minute", json!("0.49"), "must be at least 0.50 USD"),
        ("rate_per_minute", json!(1000), "must be at most 999.99 USD"),
        ("rate_per_minute", json!("3.005"), "USD has 2 decimal places"),
        ("rate_per_minute", json!("3,00"), "must be a number such as 12.50, without separators or a currency sign"),
        ("rate_per_minute", json!(true), "must be a number such as 12.50, without separators or a currency sign"),
        ("window_minutes", json!(61), "must be a whole number from 1 to 60"),
        ("window_minutes", json!("1.5"), "must be a whole number from 1 to 60"),
        ("currency", json!("dollars"), "must be the three-letter code of a supported currency, such as usd"),
        ("guest_name", json!("a\u{0}b"), "must not contain NUL"),
        ("guest_name", json!("a\r\nBcc: b"), "must be one line, without control characters"),
        ("guest_name", json!("x".repeat(256)), "must be at most 255 characters"),
        ("auto_start", json!("no"), "must be true or false"),
    ] {
        let refusal = app.try_call(json!({ "payment_method_id": card, field: value })).await;
        assert_eq!(refusal.error(), format!("400 validation_error {field}: {problem}"));
    }
    assert_eq!(app.number("SELECT count(*) FROM calls").await, 0);
}

#[tokio::test]
async fn harmless_differences_give_the_clean_result() {
    let app = TestApp::start().await;
    let card = app.save_card(&app.anonymous, "pm_card_visa").await;
    let body = format!(
        "\u{feff}{{\r\n\"host_id\": \"host\", \"payment_method_id\": \" {card} \", \"rate_per_minute\": 19.99,\r\n\
         \"window_minutes\": \"1\", \"max_minutes\": 5.0, \"currency\": \"USD\", \"guest_name\": \"\", \"extra\": 1}}\r\n"
    );

    let call = app.service.post_raw("/v1/calls", body).await.expect(201);

    assert_eq!(fields(&call, "rate_per_minute currency window_minutes max_minutes guest_name"), "19.99 usd 1 5 null");
    assert_eq!(app.stripe.holds(&app.call_from(&call)).await[0], "held 1999");
    assert_eq!(app.service.get("/v1/calls?page=&per_page=&status=ACTIVE").await.ok()["pagination"]["total"], 1);
}

#[tokio::test]
async fn the_frameworks_own_rejections_have_our_shapes() {
    let app = TestApp::start().await;
    let post = async |body: Vec<u8>| app.service.post_raw("/v1/calls", body).await.error();
    let get = async |path| app.service.get(path).await.error();

    assert_eq!(get("/v1/nothing").await, "404 not_found no such route");
    assert_eq!(get("/api/payments/nothing").await, "404 NOT_FOUND no such route");
    assert_eq!(get("/v1/calls/not-an-id").await, "404 not_found no such call");
    assert_eq!(get("/v1/payments/setup-intent").await, "405 validation_error method not allowed");
    assert_eq!(get("/v1/calls?page=0").await, "400 validation_error page: must be 1 or more; the first page is 1");
    assert_eq!(get("/v1/calls?per_page=101").await, "400 validation_error per_page: must be from 1 to 100");
    assert_eq!(
        get("/v1/calls?page=x").await,
        "400 validation_error page: must be a whole number, not negative and at most 1000000000"
    );
    assert!(
        get("/v1/calls?status=over").await.starts_with("400 validation_error status: must be one of pending, waiting")
    );
    assert_eq!(post(b"[]".into()).await, "400 validation_error body: must be a JSON object");
    assert_eq!(
        post(b"{\0}\0".into()).await,
        "400 validation_error body: must be JSON in UTF-8, and is in another encoding"
    );
    assert!(post(b"{".into()).await.starts_with("400 validation_error body: is not valid JSON"));
    assert!(post(vec![b'['; 60_000]).await.contains("recursion limit exceeded"));
    assert_eq!(post(vec![b' '; 65_537]).await, "413 validation_error body: is larger than 65536 bytes");
}
