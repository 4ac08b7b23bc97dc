//! Closing the month.

use crate::harness::*;

async fn terms(app: &TestApp, query: &str) -> String {
    let summary = app.summary(query).await;
    assert_eq!(app.summary_gaps(query).await, [0, 0]);
    summary
        .iter()
        .filter(|(_, minor)| **minor != 0)
        .map(|(term, minor)| format!("{term} {minor}"))
        .collect::<Vec<_>>()
        .join(", ")
}

#[tokio::test]
async fn a_sale_and_its_refund_each_stay_in_their_own_month_before_and_after_they_are_summed() {
    let app = Setup::flags(&["--empty", "--frozen-clock", "--start-at", "2030-03-31T23:40:00Z"]).start().await;
    let product =
        json!({ "seller_id": "seller", "title": "t", "amount": 120, "tax": { "rate_bps": 2000, "name": "VAT" } });
    app.service.put("/v1/products/IMAGE/1", product).await.ok();
    let purchase = app.check_out(&app.anonymous, json!({ "payFor": "IMAGE", "payForId": "1" })).await;
    app.pay(&purchase, "pm_card_visa").await;
    app.advance(minutes(30)).await;
    app.refund(&purchase.id).await.ok();

    for summed in [false, true] {
        assert_eq!(app.number("SELECT count(*) FROM ledger_totals").await > 0, summed);
        assert_eq!(
            terms(&app, "start_date=2030-03-01&end_date=2030-03-31").await,
            "earners_share 9300, gross 12000, net_revenue 322, owed_to_earners 9300, platform_fees 700, stripe_fees 378, tax 2000"
        );
        assert_eq!(
            terms(&app, "start_date=2030-04-01").await,
            "earners_share -9300, net_revenue -700, platform_fees -700, refunds 12000, tax -2000"
        );
        assert_eq!(terms(&app, "end_date=2030-03-31&timezone=Asia/Kathmandu").await, "");
        let books = app.admin.get("/v1/admin/reports/trial-balance?date=2030-03-31").await.ok();
        assert!(rows(&books["data"], "book debit credit").contains(&"tax 0.00 20.00".into()), "{books}");
        app.advance(minutes(60)).await;
    }
    let host = app.host("seller").await.client;
    let days = async |zone| {
        rows(
            &host.get(&format!("/v1/payments/earnings/chart?period=7d&timezone={zone}")).await.ok()["data"],
            "date amount",
        )
    };
    assert_eq!(days("UTC").await[5..], ["2030-03-31 93.00", "2030-04-01 -93.00"]);
    assert_eq!(days("CET").await[5..], ["2030-03-31 0.00", "2030-04-01 0.00"]);
}

#[tokio::test]
async fn hledger_gets_our_trial_balance_whatever_an_account_is_called() {
    let app = TestApp::start().await;
    let name = "=a:b  9.00 USD ; é\n    fees  -9.00 USD";
    app.admin
        .post("/v1/admin/adjustments", json!({ "account_id": name, "amount": 1000, "memo": "m" }))
        .await
        .expect(201);
    app.rich_host("host").await.request("50").await.expect(201);
    let (disputed, (_, escrow)) =
        (app.purchase("pm_card_visa").await, app.open_offer(json!({ "currency": "eur" })).await);
    app.pay(&escrow, "pm_card_visa").await;
    app.refund_at_stripe(&disputed.intent, 4000).await;
    app.dispute(&disputed.intent, "needs_response").await;

    for (currency, books) in [("usd", 8), ("eur", 3)] {
        let [ours, hledgers] = app.trial_balances(currency).await;
        assert_eq!((ours.len(), &ours), (books, &hledgers));
    }
    assert!(
        terms(&app, "")
            .await
            .starts_with("adjustments 100000, disputes 10000, earners_share 18600, gross 30000, losses 4000")
    );
    let csv = app.admin.get("/v1/admin/ledger/export?currency=usd").await.text();
    assert!(
        csv.contains("booked_at,transaction,book,account_id,debit,credit,currency")
            && csv.contains(",earnings,\"'=a:b"),
        "{csv}"
    );
    assert!(app.admin.get("/v1/admin/ledger/export?format=xlsx").await.bytes.starts_with(b"PK"));
}

#[tokio::test]
async fn earners_are_reported_by_month_and_quarter_and_not_to_support() {
    let app = TestApp::start().await;
    app.service.put("/v1/accounts/seller", json!({ "name": "=Seller", "tax_id": "12-3" })).await.ok();
    app.refund(&app.purchase("pm_card_visa").await.id).await.ok();
    app.jump(days(31)).await;
    app.purchase("pm_card_visa").await;

    let report = app.admin.get("/v1/admin/reports/earners?year=2030").await.ok();

    let shown = "account_id tax_id months/0/gross months/1/fees months/11/count quarters/0/gross quarters/0/count";
    assert_eq!(rows(&report["data"], shown), ["partner null 0.70 0.00 0 1.40 2", "seller 12-3 100.00 7.00 0 200.00 2"]);
    let csv = app.admin.get("/v1/admin/reports/earners?format=csv").await.text();
    assert!(csv.contains("seller,'=Seller,12-3,2030,1,2,100.00,7.00,1,usd"), "{csv}");
    let job = fields(&app.admin.get("/v1/admin/jobs?kind=export_earners").await.ok(), "data/0/id");
    assert_eq!(app.support().await.get(&format!("/v1/jobs/{job}")).await.status, 403);
}
