//! A person asks to be forgotten.

use std::process::Command;

use crate::harness::*;

const NAME: &str = "Zoë \"Z\" Quill";
const TRACES: [&str; 3] = ["quill", "guest@example.com", "hidden lane"];

/// Signs in as Zed Quill, of `quill@example.com`.
pub async fn quill(app: &TestApp, id: &str) -> Client {
    let person =
        app.with_claims(json!({ "sub": id, "role": "user", "name": "Zed Quill", "email": "quill@example.com" })).await;
    person.get("/v1/payments/history").await.ok();
    person
}

pub async fn erase(app: &TestApp, id: &str) {
    app.service.post(&format!("/v1/accounts/{id}/erase"), json!({})).await.ok();
}

/// No table but that of issued invoices has any of these words, in any case, as text or as bytes.
#[track_caller]
pub fn assert_forgotten(app: &TestApp, words: &[&str]) {
    let dump = app.dump().to_lowercase();
    let (before, after) = dump.split_once("copy public.invoices ").unwrap();
    let dump = format!("{before}{}", after.split_once("\n\\.\n").unwrap().1);
    for word in words {
        let (lower, bytes) = (word.to_lowercase(), hex::encode(&word[1..]));
        assert_eq!(dump.lines().find(|line| line.contains(&lower) || line.contains(&bytes)), None, "{word}");
    }
}

#[tokio::test]
async fn nothing_but_issued_invoices_names_them_afterwards() {
    let app = TestApp::start().await;
    let guest =
        app.with_claims(json!({ "sub": "guest", "role": "guest", "name": NAME, "email": "guest@example.com" })).await;
    app.admin.put("/v1/accounts/guest", json!({ "name": NAME, "address": { "line1": "1 Hidden Lane" } })).await.ok();
    let labels = json!({ "guest_name": "Z. Quill", "reference": "for guest@example.com", "metadata": { "who": NAME, "room": "7" } });
    let call = app.call_from(&app.admin.keyed("k").post("/v1/calls", app.call_terms(labels).await).await.expect(201));
    let erase = async || app.service.post("/v1/accounts/guest/erase", json!({})).await;
    assert_eq!(erase().await.error(), "409 conflict the account has a live call");
    app.advance(minutes(3)).await;
    call.end().await;
    let purchase = app.open_purchase(&guest).await;
    app.pay(&purchase, "pm_card_visa").await;
    let refund = json!({ "payment_id": purchase.id, "amount": 1, "reason": format!("{NAME} asked") });
    app.admin.post("/v1/refunds", refund).await.expect(201);
    for who in [&guest, &app.host("host").await.client, &app.host("partner").await.client] {
        assert!(who.get("/v1/payments/history/export").await.status == 200);
    }
    app.pdf(&guest, &call.path("receipt")).await;
    let invoice = app.invoice(&guest, &purchase.id).await;
    app.settle().await;

    assert_eq!(fields(&erase().await.ok(), "name email address"), "null null null");

    assert_eq!(guest.get("/v1/payment-methods").await.ok()["data"], json!([]));
    let later = app.open_purchase(&guest).await;
    app.pay(&later, "pm_card_visa").await;
    assert_forgotten(&app, &TRACES);
    assert_forgotten(&app, &[&call.card]);
    let storage = app.dir.path().join("data/storage");
    let files =
        Command::new("find").arg(&storage).args(["-type", "f", "-not", "-path", "*/invoices/*"]).output().unwrap();
    assert_eq!(String::from_utf8(files.stdout).unwrap(), "");
    assert_eq!(app.invoice(&guest, &purchase.id).await, invoice);
    assert!(
        pdf_text(&invoice).contains("Quill")
            && !pdf_text(&app.pdf(&guest, &call.path("receipt")).await).contains("Quill")
    );
    assert_eq!(rows(&app.events("call.ended").await, "data/metadata/who data/metadata/room"), ["[erased] 7"]);
    assert_eq!((app.stripe.all("customers").await, erase().await.status), (Vec::new(), 200));
    assert_eq!(rows(&app.events("account.erased").await, "data/account_id"), ["guest"]);
    assert!(app.execute("UPDATE audit_log SET details = ''").await.is_err());
}

#[tokio::test]
async fn it_waits_for_their_money_and_an_earner_keeps_name_and_tax_id() {
    let app = TestApp::start().await;
    let seller = app.banked_host("seller").await;
    app.service
        .put("/v1/accounts/seller", json!({ "name": "A Studio", "tax_id": "12-3", "address": "1 Hidden Lane" }))
        .await
        .ok();
    let erase = async || app.service.post("/v1/accounts/seller/erase", json!({})).await;
    let obstacle = async || erase().await.error().replace("409 conflict the account has ", "");

    let (offer, checkout) = app.open_offer(json!({})).await;
    app.pay(&checkout, "pm_card_visa").await;
    assert_eq!(obstacle().await, "an open offer");
    offer.act("release").await.ok();
    app.dispute(&checkout.intent, "needs_response").await;
    assert_eq!(obstacle().await, "an open dispute");
    app.dispute(&checkout.intent, "won").await;
    assert_eq!(obstacle().await, "a balance");
    seller.request("186").await.expect(201);
    assert_eq!(obstacle().await, "a payout under way");
    app.advance(days(2) + 1).await;

    assert_eq!(fields(&erase().await.ok(), "name tax_id email address"), "A Studio 12-3 null null");
    assert_eq!(app.service.post("/v1/accounts/nobody/erase", json!({})).await.status, 404);
}

async fn adjust(app: &TestApp, account: &str, memo: &str) {
    let adjustment = json!({ "account_id": account, "amount": 1, "memo": memo });
    app.admin.post("/v1/admin/adjustments", adjustment).await.expect(201);
}

#[tokio::test]
async fn a_replaced_stripe_customer_is_still_theirs() {
    let app = TestApp::start().await;
    let guest = quill(&app, "guest").await;
    let set_up = async |email| guest.post("/v1/payments/setup-intent", json!({ "email": email })).await.expect(201);
    set_up("quill.first@example.com").await;
    app.delete_at_stripe(&format!("/customers/{}", text(&app.stripe.all("customers").await[0]["id"]))).await;
    set_up("quill.second@example.com").await;

    erase(&app, "guest").await;

    assert_forgotten(&app, &["quill"]);
}

#[tokio::test]
async fn earlier_addresses_go_with_the_mail_that_went_to_them() {
    let app = TestApp::start().await;
    let host = app.host("quiet").await;
    app.service.put("/v1/accounts/quiet", json!({ "email": "quill.first@example.com" })).await.ok();
    host.client.post("/v1/payments/bank-account", json!({ "bank_token": "btok_us_verified" })).await.expect(201);
    host.client.post("/v1/payments/bank-account", app.bank_token("000123456789").await).await.expect(201);
    app.service.put("/v1/accounts/quiet", json!({ "email": "quill.second@example.com" })).await.ok();
    app.service.put("/v1/accounts/quiet", json!({ "clear": ["email"] })).await.ok();
    host.earnings().await;
    quill(&app, "quiet").await;
    adjust(&app, "other", "for quill.first@example.com, Quill.Second@example.com and quill@example.com").await;
    app.settle().await;

    erase(&app, "quiet").await;

    assert_forgotten(&app, &["quill", "quiet@example.com"]);
}

#[tokio::test]
async fn they_go_from_other_peoples_free_text_but_not_from_their_own_fields() {
    let app = TestApp::start().await;
    quill(&app, "gone").await;
    let namesake = json!({ "name": "Zed Quill", "email": "quill@example.com" });
    app.admin.put("/v1/accounts/guest", namesake).await.ok();
    let terms = app.call_terms(json!({ "guest_name": "Zed Quill", "metadata": { "Zed Quill": "invited" } })).await;
    let start = async || app.service.keyed("k").post("/v1/calls", terms.clone()).await.expect(201);
    let call = app.call_from(&start().await);
    adjust(&app, "other", "Zed Quill (quill@example.com) told jo.quill@example.com").await;

    erase(&app, "gone").await;

    let memo = ["[erased] ([erased]) told jo.quill@example.com"];
    assert_eq!(app.texts("SELECT memo FROM adjustments").await, memo);
    assert_eq!(app.texts("SELECT reason FROM audit_log WHERE reason IS NOT NULL").await, memo);
    assert_eq!(fields(&app.service.get("/v1/accounts/guest").await.ok(), "name email"), "Zed Quill quill@example.com");
    for shown in [call.get().await, start().await] {
        assert_eq!(fields(&shown, "guest_name metadata"), r#"Zed Quill {"[erased]":"invited"}"#);
    }
    app.advance(minutes(23) + 30).await;
    call.end().await;
    app.assert_example(&call).await;
}

#[tokio::test]
async fn what_was_typed_at_a_checkout_goes_from_its_own_field_only() {
    let app = TestApp::start().await;
    let buyer = app.buyer().await;
    app.service.put("/v1/accounts/buyer", json!({ "name": "Blue Shirt", "address": "Main Street" })).await.ok();
    let product = json!({ "seller_id": "seller", "title": "Blue Shirt", "amount": 100 });
    app.admin.put("/v1/products/MERCH/shirt", product).await.ok();
    let reason = "stolen card, used in Main Street";
    for name in ["stolen card", "Blue Shirt"] {
        let purchase =
            app.check_out(&buyer, json!({ "payFor": "MERCH", "payForId": "shirt", "buyerName": name })).await;
        app.pay(&purchase, "pm_card_visa").await;
        app.admin.post("/v1/refunds", json!({ "payment_id": purchase.id, "reason": reason })).await.expect(201);
    }

    erase(&app, "buyer").await;

    let reasons = "SELECT reason FROM reversals UNION SELECT reason FROM audit_log WHERE reason IS NOT NULL";
    assert_eq!(app.texts(reasons).await, [reason]);
    let titles = "SELECT title FROM products UNION SELECT title FROM payments UNION SELECT title FROM history";
    assert_eq!(app.texts(titles).await, ["Blue Shirt"]);
    assert_eq!(rows(&app.stripe.all("payment_intents").await.into(), "description"), ["Blue Shirt"; 2]);
    let named = "SELECT count(payer_name) FROM payments";
    let listed = "SELECT count(*) FROM history WHERE other_party IN ('stolen card', 'Blue Shirt')";
    assert_eq!((app.number(named).await, app.number(listed).await), (0, 0));
}

#[tokio::test]
async fn a_name_of_one_word_leaves_other_peoples_labels_alone() {
    let app = TestApp::start().await;
    app.service.put("/v1/accounts/gone", json!({ "name": "Room" })).await.ok();
    let call = app.call_with(json!({ "reference": "room-7", "metadata": { "room": "7" } })).await;
    adjust(&app, "other", "Room asked").await;

    erase(&app, "gone").await;

    assert_eq!(call.show("reference metadata/room").await, "room-7 7");
    assert_eq!(app.texts("SELECT memo FROM adjustments").await, ["[erased] asked"]);
}

#[tokio::test]
async fn an_erasure_straight_after_a_refund_does_not_deadlock_with_its_booking() {
    let app = TestApp::start().await;
    let purchase = app.purchase("pm_card_visa").await;
    app.fault("/refunds", "stall", 1).await;
    let erasure = async {
        eventually("Stripe has refunded", async || !app.stripe.all("refunds").await.is_empty()).await;
        // Both line up behind this, the erasure first, with whatever they have locked before it.
        let mut gate = app.db.begin().await.unwrap();
        sqlx::query("SELECT pg_advisory_xact_lock(hashtext('holdfast party'), hashtext('buyer'))")
            .execute(&mut *gate)
            .await
            .unwrap();
        let open_gate = async {
            eventually("the erasure waits", async || app.lock_waits().await >= 1).await;
            app.fault("/refunds", "stall", 0).await;
            eventually("the booking waits", async || app.lock_waits().await >= 2).await;
            gate.commit().await.unwrap();
        };
        tokio::join!(erase(&app, "buyer"), open_gate);
    };

    let (refund, ()) = tokio::join!(app.refund(&purchase.id), erasure);

    assert_eq!((refund.status, app.shares().await, app.deadlocks()), (200, [0; 3], 0));
}
