//! A backup is restored, and nothing is paid, charged or numbered twice.

use std::collections::BTreeSet;

use crate::harness::*;

const PAYOUT: &str = "/v1/payments/payout";
const ADVANCE: &str = "/api/payments/admin/advance-payout";

fn recover(app: &TestApp) -> String {
    let run = app.run(&["recover"]);
    assert!(run.status.success(), "{run:?}");
    String::from_utf8(run.stdout).unwrap()
}

#[tokio::test]
async fn a_restored_balance_is_not_paid_out_again() {
    let mut app = Stage::start().await;
    let host = app.rich_host("host").await;
    app.settle().await;
    let backup = app.backup();
    host.request("186.00").await.expect(201);

    app.go_back(&backup).await;
    assert_eq!(app.run(&["audit"]).status.code(), Some(1));
    app.hurried(&host.client).post(PAYOUT, json!({ "amount": 186 })).await.expect(201);
    app.resume().await;
    app.advance(days(3)).await;

    assert_eq!(app.transfers().await, ["18600 0"]);
    assert_eq!(
        (host.payouts().await, host.balance().await),
        (vec!["186.00 failed".into(), "186.00 paid".into()], "0.00".into())
    );
}

#[tokio::test]
async fn a_worker_that_runs_through_the_restore_catches_up_by_itself() {
    let app = TestApp::start().await;
    let host = app.rich_host("host").await;
    app.settle().await;
    let backup = app.backup();
    host.request("186.00").await.expect(201);
    app.settle().await;

    app.restore(&backup).await;
    app.advance(days(1)).await;

    assert_eq!((app.transfers().await, host.balance().await), (vec!["18600 0".into()], "0.00".into()));
}

#[tokio::test]
async fn a_restore_that_the_database_does_not_show_is_noticed_before_the_next_transfer() {
    let mut app = Stage::start().await;
    let host = app.rich_host("host").await;
    let backup = app.backup();
    host.request("186.00").await.expect(201);
    app.go_back(&backup).await;
    // As after a machine's snapshot, in which the server never stopped.
    app.execute("UPDATE deployment SET caught_up_in = incarnation()").await.unwrap();
    app.resume().await;

    assert_eq!(host.request("186.00").await.status, 409);

    assert_eq!((app.transfers().await, host.balance().await), (vec!["18600 0".into()], "0.00".into()));
}

/// All that a person can read of what happened, and every paper's number.
async fn everything(app: &TestApp) -> Vec<String> {
    let mut lines = Vec::new();
    for account in ["seller", "partner", "buyer", "newcomer"] {
        let get = async |path: &str| app.admin.get(&format!("{path}?per_page=100&accountId={account}")).await.ok();
        lines.extend(rows(&get("/v1/payments/history").await["data"], "type direction amount status"));
        lines.extend(rows(&get("/v1/payments/payouts").await["data"], "id kind amount status failure_code"));
        lines.push(fields(&get("/api/payments/payout-status").await, "openTrackingSum advanceOutstanding"));
        lines.push(get("/api/payments/payout-route").await.to_string());
    }
    let books = "SELECT format('%s %s', book, sum(amount)) FROM ledger_entries GROUP BY book
                 UNION ALL SELECT format('%s %s %s', series, number, path) FROM invoices
                 UNION ALL SELECT format('%s %s %s %s', id, status, proof_code, custom_data) FROM payments";
    lines.extend(sqlx::query_scalar::<_, String>(books).persistent(false).fetch_all(&app.db).await.unwrap());
    lines.sort();
    lines
}

#[tokio::test]
async fn recover_books_all_that_moved_money_after_the_backup_and_nothing_twice() {
    let mut app = Stage::start().await;
    let (seller, buyer) = (app.banked_host("seller").await, app.buyer().await);
    let (refunded, paid_later) = (app.purchase("pm_card_visa").await, app.open_purchase(&buyer).await);
    app.reconcile().await;
    let backup = app.backup();

    app.pay(&paid_later, "pm_card_visa").await;
    app.refund(&refunded.id).await.ok();
    let (disputed, in_part) = (app.purchase("pm_card_visa").await, app.purchase("pm_card_visa").await);
    app.dispute(&disputed.intent, "needs_response").await;
    app.refund_at_stripe(&in_part.intent, 2500).await;
    let unpaid = app.open_purchase(&buyer).await;
    let work = json!({ "buyer_id": "buyer", "seller_id": "seller", "title": "Work in progress", "amount": 200 });
    let offer = text(&app.service.post("/v1/offers", work).await.expect(201)["id"]);
    app.service.post(&format!("/v1/offers/{offer}/accept"), json!({})).await.ok();
    app.pay(&app.check_out(&buyer, json!({ "payFor": "OFFER", "payForId": offer })).await, "pm_card_visa").await;
    let customer = json!({ "externalCustomerId": "c", "email": "c@example.com" });
    app.service.post("/v1/customers", customer.clone()).await.expect(201);
    let terms =
        json!({ "amount": 10, "currency": "eur", "externalPaymentIntentId": "order", "customData": { "a": "b c" } });
    let sale = json!({ "customer": { "externalCustomerId": "c" }, "paymentIntent": terms });
    let sale = app.service.post("/v1/payment-intents", sale).await.expect(201);
    app.stripe.confirm(&sale["clientSecretKey"], "pm_card_visa").await.ok();
    app.banked_host("newcomer").await;
    app.admin.post(ADVANCE, json!({ "accountId": "newcomer", "amountCent": 5000 })).await.ok();
    seller.request("30.00").await.expect(201);
    seller.request("20.00").await.expect(201);
    app.settle().await;
    app.fail_payout(&seller).await;
    app.advance(days(3)).await;
    let expected = everything(&app).await;

    app.go_back(&backup).await;
    assert_ne!(app.audit(), "0 differences\n");
    let printed = recover(&app);

    assert!(
        printed.contains(&format!("{}: booked payment {} of 100.00 USD, which is paid", in_part.intent, in_part.id)),
        "{printed}"
    );
    assert_eq!((app.audit(), everything(&app).await), ("0 differences\n".into(), expected.clone()));
    assert_eq!(recover(&app), "0 booked, 0 left for a person\n");
    app.resume().await;
    assert_eq!(everything(&app).await, expected);
    app.service.post("/v1/customers", customer).await.expect(201);
    app.service.post(&format!("/v1/offers/{offer}/release"), json!({})).await.ok();
    app.pay(&unpaid, "pm_card_visa").await;
    assert_eq!(seller.balance().await, "411.75");
}

#[tokio::test]
async fn a_keyed_advance_that_is_repeated_after_the_restore_is_paid_once() {
    let mut app = Stage::start().await;
    app.banked_host("host").await;
    let (backup, fifty) = (app.backup(), json!({ "accountId": "host", "amountCent": 5000 }));
    let mut made = Vec::new();
    for key in ["early", "late"] {
        made.push(app.admin.keyed(key).post(ADVANCE, fifty.clone()).await.ok()["payOut"]["id"].take());
    }
    app.go_back(&backup).await;

    app.hurried(&app.admin).keyed("early").post(ADVANCE, fifty.clone()).await.expect(503);
    app.resume().await;

    for (key, id) in ["early", "late"].into_iter().zip(made) {
        assert_eq!(app.admin.keyed(key).post(ADVANCE, fifty.clone()).await.ok()["payOut"]["id"], id);
    }
    assert_eq!(app.transfers().await, ["5000 0"; 2]);
}

#[tokio::test]
async fn a_payout_that_the_backup_shows_as_unsent_stands_though_an_admin_cancels_it() {
    let mut app = Stage::start().await;
    let host = app.rich_host("host").await;
    app.outage().await;
    let payout = app.hurried(&host.client).post(PAYOUT, json!({ "amount": 186 })).await.expect(201);
    let backup = app.backup();
    app.resume().await;
    app.go_back(&backup).await;

    app.admin.post(&format!("/v1/admin/payouts/{}/cancel", text(&payout["id"])), json!({})).await.ok();
    app.resume().await;
    assert_eq!((host.payouts().await, host.balance().await), (vec!["186.00 pending".into()], "0.00".into()));
    app.fail_payout(&host).await;
    app.settle().await;

    assert_eq!((app.transfers().await, host.balance().await), (vec!["18600 18600".into()], "186.00".into()));
}

#[tokio::test]
async fn no_number_whose_file_exists_is_used_again_and_one_without_a_file_is() {
    let mut app = Stage::start().await;
    let (backup, mut purchases) = (app.backup(), Vec::new());
    for _ in 0..3 {
        purchases.push(app.purchase("pm_card_visa").await);
    }
    let folder = app.dir.path().join("data/storage/invoices/2030/01");
    std::fs::remove_file(folder.join(format!("{}.pdf", purchases[1].id))).unwrap();

    app.go_back(&backup).await;
    app.resume().await;
    app.purchase("pm_card_visa").await;

    let number = |file: std::fs::DirEntry| {
        let words = pdf_text(&std::fs::read(file.path()).unwrap());
        words.split_whitespace().find(|word| word.starts_with("INV-")).unwrap().to_owned()
    };
    let numbers: Vec<String> = std::fs::read_dir(folder).unwrap().map(|file| number(file.unwrap())).collect();
    assert_eq!(numbers.len(), 4);
    assert_eq!(BTreeSet::from_iter(numbers), (1..=4).map(|number| format!("INV-00000{number}")).collect());
}

#[tokio::test]
async fn another_deployments_objects_on_the_same_stripe_account_are_left_alone() {
    let (app, mut other) = (TestApp::start().await, Setup::new().no_worker().start().await);
    // Its books then follow this Stripe's balance, and its audit would ask its own.
    other.expects_damage = true;
    app.rich_host("host").await.request("186.00").await.expect(201);
    app.purchase("pm_card_visa").await;

    let run =
        other.command(&["recover", "--full"]).env("STRIPE_API_BASE", &app.env["STRIPE_API_BASE"]).output().unwrap();

    assert_eq!(String::from_utf8(run.stdout).unwrap(), "0 booked, 0 left for a person\n");
}
