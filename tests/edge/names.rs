//! Names in bodies and queries, as people type them.

use crate::harness::*;

#[tokio::test]
async fn a_name_in_another_spelling_is_read_and_an_unknown_one_is_listed() {
    let app = TestApp::start().await;
    let product = json!({ "sellerId": "seller", "TITLE": "Shirt", "amount": 1200, "Currency": "jpy", "colour": "red" });
    let account =
        json!({ "Tax-Id": "1", "tax_id": "1", "Address": { "Line1": "1 Way", "postalCode": "99", "floor": 3 } });
    let mut terms = app.call_terms(json!({})).await;
    (terms["Metadata"], terms["Free-Minutes"]) = (json!({ "Currency": "a", "currency": "b" }), 2.into());

    let product = app.service.put("/v1/products/MERCH/shirt", product).await;
    let account = app.service.put("/v1/accounts/host", account).await;
    let call = app.service.post("/v1/calls", terms).await;
    let events = app.service.get("/v1/events?Type=call.ended&type=call.ended&lmit=1").await;

    assert_eq!(fields(&product, "amount currency"), "1200 jpy");
    assert_eq!(fields(&account, "tax_id address"), "1 1 Way\n99");
    assert_eq!(fields(&call, "free_minutes metadata/Currency metadata/currency"), "2 a b");
    assert_eq!(events["data"], json!([]));
    assert_eq!(
        [&product, &account, &call, &events].map(|answer| answer.header("Holdfast-Ignored")),
        ["colour", "address.floor", "", "lmit"]
    );
    assert_eq!(app.service.get("/v1/events?TYPE=call.ended").await.ok()["data"], json!([]));
}

#[tokio::test]
async fn two_spellings_with_different_values_are_refused() {
    let app = TestApp::start().await;
    let refusal = |name| format!("400 validation_error {name}: is given under two spellings, with different values");

    let nested = app.service.put("/v1/accounts/host", json!({ "address": { "city": "A", "City": "B" } })).await;

    assert_eq!(nested.error(), refusal("address.city"));
    assert_eq!(app.service.get("/v1/events?limit=1&Limit=2").await.error(), refusal("limit"));
    assert_eq!(app.service.get("/v1/accounts/host").await.status, 404);
}

#[tokio::test]
async fn the_list_of_ignored_names_is_escaped_capped_and_visible_to_a_page() {
    let app = TestApp::start().await;
    let page = app.service.header("Origin", "http://localhost:3000");
    let many: Value = (0..50).map(|n| (format!("{n:02}{}", "é".repeat(300)), 1)).collect();

    let odd = page.put("/v1/accounts/host", json!({ "a\r\nSet-Cookie: x,é": 1, "name": "" })).await;
    let long = page.put("/v1/accounts/host", many).await;

    assert_eq!(odd.header("Holdfast-Ignored"), "a%0D%0ASet-Cookie%3A%20x%2C%C3%A9");
    assert!(odd.header("Access-Control-Expose-Headers").contains("Holdfast-Ignored"));
    assert_eq!(long.header("Holdfast-Ignored").split(", ").map(str::len).collect::<Vec<_>>(), [98; 20]);
}

#[tokio::test]
async fn a_detail_is_cleared_by_name_and_null_leaves_it() {
    let app = TestApp::start().await;
    let put = async |change| app.service.put("/v1/accounts/host", change).await;
    let all = "name email address tax_id minimum_payout fee_bps payout_schedule";
    put(json!({ "name": "A", "email": "a@example.com", "address": "Way", "tax_id": "1", "minimum_payout": 5, "fee_bps": 0, "payout_schedule": "manual" })).await.ok();

    let one = put(json!({ "clear": ["tax_id"], "name": null })).await.ok();
    let both = put(json!({ "clear": ["name"], "name": "B" })).await;
    let rest = put(json!({ "clear": all.split(' ').collect::<Vec<_>>() })).await.ok();

    assert_eq!(fields(&one, all), "A a@example.com Way null 5.00 0 manual");
    assert_eq!(both.error(), "400 validation_error clear: names name, which is also given a value");
    assert_eq!(fields(&rest, all), "null null null null 100.00 null auto");
    assert!(put(json!({ "clear": ["id"] })).await.error().contains("clear[0]: must be one of"));
}
