//! The client from its source, and the example frontend.

use crate::harness::*;

#[test]
fn the_client_holds_up_against_a_server_that_misbehaves() {
    let run = node("tests/node/client.test.ts").output().unwrap();
    assert!(run.status.success(), "{}{}", String::from_utf8_lossy(&run.stdout), String::from_utf8_lossy(&run.stderr));
}

#[tokio::test]
async fn the_typed_example_bills_a_call_requests_a_payout_and_downloads_an_export() {
    let app = TestApp::start().await;

    let printed = app.script("openapi/examples/call-payout-export.ts", &[]);

    assert_eq!(printed, "call completed: charged 72.00, host 66.96\npayout of 50.00 is pending\nexport has 3 rows\n");
}

#[tokio::test]
async fn the_iterator_reads_rows_of_one_instant_once_and_keeps_the_filter() {
    let app = TestApp::start().await;
    for index in 0..25 {
        let product = json!({ "seller_id": "host", "title": "t", "amount": 1, "currency": if index % 5 < 3 { "eur" } else { "usd" } });
        app.service.put("/v1/products/MERCH/1", product).await.ok();
        let checkout =
            app.check_out(&app.host("payer").await.client, json!({ "payFor": "MERCH", "payForId": "1" })).await;
        app.stripe.confirm(&checkout.secret, "pm_card_visa").await.ok();
    }
    app.settle().await;

    let printed = app.script("tests/node/paginate.ts", &[&app.host("payer").await.client.token.unwrap()]);

    assert_eq!(
        printed,
        "15 rows, 15 ids, 2 requests, eur\n25 rows, 25 ids, 3 requests, eur usd\n0 rows, 0 ids, 1 requests, \n"
    );
}

#[tokio::test]
async fn the_example_frontend_takes_a_guest_through_a_call_and_a_host_to_a_payout() {
    needs("chromium");
    let app = TestApp::start().await;

    app.script("tests/node/frontend.ts", &[]);

    let call = app.call_from(&app.service.get("/v1/calls").await.ok()["data"][0]);
    assert_eq!(app.stripe.holds(&call).await, ["captured 3000 of 3000", "captured 300 of 3000"]);
    assert_eq!(app.transfers().await, ["2500 0"]);
}
