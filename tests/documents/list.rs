//! The list of invoices. An account's length is kept, and not counted.

use crate::harness::*;

/// Its total, and its numbers.
async fn listed(who: &Client, query: &str) -> (i64, Vec<String>) {
    let page = who.get(&format!("/v1/invoices?{query}")).await.ok();
    (page["pagination"]["total"].as_i64().unwrap(), rows(&page["data"], "number"))
}

async fn wait_for_locks(app: &TestApp, count: i64) {
    eventually("it waits for a lock", async || app.lock_waits().await >= count).await;
}

#[tokio::test]
async fn each_paper_is_listed_and_counted_once_for_whoever_buys_from_themselves() {
    let app = TestApp::start().await;
    let partner = app.signed_in("partner", "user").await;
    let purchase = app.open_purchase(&partner).await;
    app.pay(&purchase, "pm_card_visa").await;
    app.open_purchase(&partner).await;
    app.advance(60).await;
    let refund = app.refund_at_stripe(&purchase.intent, 2500).await;
    app.settle().await;
    app.fail_refund(&refund).await;
    app.settle().await;

    let (total, numbers) = listed(&partner, "").await;

    assert_eq!((total, numbers.len(), &*numbers[2]), (3, 3, "INV-000001"));
    assert_eq!(listed(&partner, "currency=usd&start_date=2030-01-01").await, (3, numbers.clone()));
    assert_eq!([listed(&partner, "currency=eur").await.0, listed(&partner, "end_date=2029-12-31").await.0], [0, 0]);
    let everyones = listed(&app.service, "").await;
    assert_eq!((everyones.0, listed(&app.service, "start_date=2030-01-01").await), (3, everyones.clone()));
    assert_eq!(listed(&app.service, "end_date=2029-12-31").await.0, 0);
    let ids = rows(&partner.get("/v1/invoices").await.ok()["data"], "id");
    for (place, id) in ids.iter().enumerate() {
        assert_eq!(listed(&partner, &format!("starting_after={id}")).await, (3, numbers[place + 1..].into()));
        assert_eq!(listed(&partner, &format!("per_page=1&page={}", place + 1)).await.1, numbers[place..=place]);
    }
}

#[tokio::test]
async fn a_seller_has_an_offers_invoice_from_its_release_even_if_that_is_being_numbered_just_then() {
    let app = TestApp::start().await;
    let seller = app.signed_in("seller", "user").await;
    let (early, checkout) = app.open_offer(json!({})).await;
    app.pay(&checkout, "pm_card_visa").await;
    assert_eq!(listed(&seller, "").await.0, 0);
    early.act("release").await.ok();
    assert_eq!(listed(&seller, "").await, (1, vec!["INV-000001".into()]));

    app.admin.post("/v1/admin/queues/documents/pause", json!({})).await.ok();
    let (late, checkout) = app.open_offer(json!({})).await;
    app.pay(&checkout, "pm_card_visa").await;
    // The release writes its event after the seller's row, and so stops just short of its commit.
    let mut blocker = app.db.begin().await.unwrap();
    sqlx::query("LOCK events IN SHARE MODE").execute(&mut *blocker).await.unwrap();
    let numbering = async {
        wait_for_locks(&app, 1).await;
        app.admin.post("/v1/admin/queues/documents/resume", json!({})).await.ok();
        wait_for_locks(&app, 2).await;
        blocker.rollback().await.unwrap();
    };
    tokio::join!(late.act("release"), numbering).0.ok();
    app.settle().await;

    assert_eq!(listed(&seller, "").await.0, 2);
}

#[tokio::test]
async fn a_locked_payment_delays_no_other_invoice() {
    let app = TestApp::start().await;
    app.admin.post("/v1/admin/queues/documents/pause", json!({})).await.ok();
    let locked = app.purchase("pm_card_visa").await;
    let mut blocker = app.db.begin().await.unwrap();
    sqlx::query("SELECT FROM payments WHERE id = $1 FOR UPDATE").bind(&locked.id).execute(&mut *blocker).await.unwrap();
    app.admin.post("/v1/admin/queues/documents/resume", json!({})).await.ok();
    wait_for_locks(&app, 1).await;

    let call = app.call().await;
    app.jump(60).await;
    call.end().await;

    eventually("the call's invoice is numbered", async || listed(&app.service, "").await.0 == 1).await;
    blocker.rollback().await.unwrap();
    app.settle().await;
    assert_eq!(listed(&app.buyer().await, "").await, (1, vec!["INV-000002".into()]));
}

#[tokio::test]
async fn a_record_that_is_back_before_its_payment_is_listed_with_that() {
    let app = TestApp::start().await;
    let purchase = app.open_purchase(&app.buyer().await).await;
    let mut tx = app.db.begin().await.unwrap();
    let number = (billing::invoices::Series::Invoice, 1);
    billing::invoices::adopt(&mut tx, &purchase.id, number, "lost.pdf", Value::Null).await.unwrap();
    tx.commit().await.unwrap();
    let storage = std::path::Path::new(app.env["STORAGE_URL"].trim_start_matches("file://"));
    std::fs::create_dir_all(storage).and_then(|()| std::fs::write(storage.join("lost.pdf"), "")).unwrap();
    assert_eq!(listed(&app.service, "").await, (0, vec![]));

    app.pay(&purchase, "pm_card_visa").await;

    for reader in [app.service.clone(), app.buyer().await] {
        assert_eq!(listed(&reader, "").await, (1, vec!["INV-000001".into()]));
    }
}
