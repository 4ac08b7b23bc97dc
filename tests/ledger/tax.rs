//! Tax that prices include.

use crate::harness::*;

fn vat() -> Value {
    json!({ "rate_bps": 2000, "name": "VAT" })
}

async fn history(who: &Client) -> Vec<String> {
    rows(&who.get("/v1/payments/history").await.ok()["data"], "type gross_amount tax_amount fee amount")
}

#[tokio::test]
async fn it_comes_off_first_is_frozen_at_checkout_and_goes_back_as_a_share_does() {
    let app = TestApp::start().await;
    let (buyer, seller) = (app.buyer().await, app.host("seller").await.client);
    let product = |tax| json!({ "seller_id": "seller", "title": "Print", "amount": "120.00", "tax": tax });
    assert_eq!(app.service.put("/v1/products/IMAGE/1", product(vat())).await.ok()["tax"], vat());
    let purchase = app.check_out(&buyer, json!({ "payFor": "IMAGE", "payForId": "1" })).await;
    app.service.put("/v1/products/IMAGE/1", product(Value::Null)).await.ok();

    app.pay(&purchase, "pm_card_visa").await;
    assert_eq!((app.book("tax").await, app.shares().await), (2000, [9300, 0, 700]));
    let invoice = pdf_text(&app.invoice(&buyer, &purchase.id).await);
    assert!(["Net 100.00", "VAT 20% 20.00", "Total 120.00 USD"].iter().all(|line| invoice.contains(line)), "{invoice}");

    app.refund_at_stripe(&purchase.intent, 3001).await;
    app.settle().await;
    assert_eq!(history(&seller).await, ["refund -30.01 -5.00 -1.75 -23.26", "purchase 120.00 20.00 7.00 93.00"]);
    assert_eq!(history(&buyer).await, ["refund -30.01 -5.00 0.00 -30.01", "purchase 120.00 20.00 0.00 120.00"]);
    let csv = seller.get("/v1/payments/history/export").await.text();
    assert!(
        csv.contains("fee,amount,currency,tax_amount\r\n") && csv.ends_with(",120.00,7.00,93.00,usd,20.00\r\n"),
        "{csv}"
    );
    let rest = text(&app.refund(&purchase.id).await.ok()["refundStripePaymentId"]);
    let note = pdf_text(&app.invoice(&buyer, &rest).await);
    assert!(["Net -74.99", "VAT 20% -15.00", "Total -89.99 USD"].iter().all(|line| note.contains(line)), "{note}");
    assert_eq!((app.book("tax").await, app.shares().await), (0, [0; 3]));
}

#[tokio::test]
async fn each_capture_has_its_own_and_a_restore_keeps_it() {
    let app = TestApp::start().await;
    let backup = app.backup();
    let call = app.call_with(json!({ "tax": vat() })).await;
    app.advance(minutes(13) + 30).await;
    call.end().await;
    app.settle().await;

    app.restore(&backup).await;
    app.settle().await;

    assert_eq!(call.show("total_charged tax_amount platform_fee host_earnings").await, "42.00 7.00 2.45 32.55");
    assert_eq!((app.book("tax").await, app.host("host").await.balance().await), (700, "32.55".into()));
    assert!(pdf_text(&app.pdf(&app.service, &call.path("receipt")).await).contains("include 7.00 USD of VAT 20%"));
}

#[tokio::test]
async fn an_offers_is_booked_when_it_is_paid_and_in_the_currency_that_stripe_settles() {
    let app = TestApp::start().await;
    app.stripe_behaves(json!({ "settles": ["usd"], "rates": { "eur": "1.50" } })).await;
    let (offer, checkout) =
        app.open_offer(json!({ "currency": "eur", "tax": { "rate_bps": 2500, "name": "MwSt." } })).await;

    app.pay(&checkout, "pm_card_visa").await;
    assert_eq!([app.book("tax").await, app.book("escrow").await], [6000, 24_000]);
    app.refund_at_stripe(&checkout.intent, 10_000).await;
    app.settle().await;
    offer.act("release").await.ok();

    assert_eq!([app.book("tax").await, app.book("escrow").await, app.book("fees").await], [3000, 0, 840]);
    assert_eq!(history(&app.buyer().await).await[0], "refund -100.00 -20.00 0.00 -100.00");
    assert_eq!(history(&app.host("seller").await.client).await[1], "purchase 300.00 60.00 16.80 223.20");
}

#[tokio::test]
async fn a_bad_rate_is_named_and_invoices_are_dated_in_their_zone() {
    let app = Setup::new().set("INVOICE_TIMEZONE", "Pacific/Honolulu").start().await;
    let refusal = app.try_call(json!({ "tax": { "rate_bps": 7.7, "name": "VAT" } })).await.error();
    assert_eq!(refusal, "400 validation_error tax.rate_bps: must be a whole number from 0 to 10000");

    let invoice = pdf_text(&app.invoice(&app.buyer().await, &app.purchase("pm_card_visa").await.id).await);
    assert!(invoice.contains("Date of issue 6 January 2030") && !invoice.contains("Net"), "{invoice}");
}
