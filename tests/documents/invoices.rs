//! Invoices and credit notes, read back by programs that we did not write.

use crate::harness::*;

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    phrases.iter().for_each(|phrase| assert!(text.contains(phrase), "no {phrase:?} in\n{text}"));
}

#[tokio::test]
async fn the_example_call_has_three_invoices_that_never_change() {
    let app = Setup::new().set("INVOICE_ISSUER_NAME", "Example Platform Ltd").start().await;
    let profile =
        json!({ "name": "Đường Nguyễn", "address": { "line1": "Οδός 1", "city": "Москва" }, "tax_id": "EU123" });
    app.service.put("/v1/accounts/host", profile).await.ok();
    app.example_call().await;
    let (host, guest) = (app.host("host").await, app.signed_in("guest", "guest").await);
    let ids = rows(&guest.get("/v1/payments/history").await.ok()["data"], "id");

    let mut files = Vec::new();
    for (id, (number, line)) in
        ids.iter().zip([(3, "4 min 3.00 12.00"), (2, "10 min 3.00 30.00"), (1, "10 min 3.00 30.00")])
    {
        files.push(app.invoice(&guest, id).await);
        let parties = ["Example Platform Ltd", "Đường Nguyễn", "Οδός 1", "Москва", "Tax ID: EU123"];
        assert_says(
            &pdf_text(files.last().unwrap()),
            &[&parties[..], &[&format!("INV-00000{number}"), line, id, "7 January 2030"]].concat(),
        );
    }
    app.service.put("/v1/accounts/host", json!({ "name": "Renamed" })).await.ok();

    assert!(app.invoice(&host.client, &ids[0]).await == files[0]);
    assert!(app.execute("UPDATE invoices SET content = '{}'").await.is_err());
    assert!(!app.log().contains("no installed font"));
}

#[tokio::test]
async fn a_refund_has_a_credit_note_and_an_unpaid_purchase_has_nothing() {
    let app = TestApp::start().await;
    let (buyer, purchase) = (app.buyer().await, app.purchase("pm_card_visa").await);
    app.refund_at_stripe(&purchase.intent, 7000).await;
    app.settle().await;
    let unpaid = app.open_purchase(&buyer).await;
    let ids = rows(&buyer.get("/v1/payments/history").await.ok()["data"], "id");

    let note = pdf_text(&app.invoice(&buyer, &ids[1]).await);

    assert_says(
        &note,
        &["Credit note", "CN-000001", "Corrects invoice INV-000001", "Partial refund: Shirt", "Total -70.00 USD"],
    );
    assert_eq!(
        buyer.get(&format!("/v1/payments/invoices/{}/download", unpaid.id)).await.error(),
        "404 not_found no such invoice"
    );
}

#[tokio::test]
async fn the_credit_note_of_a_refund_that_fails_is_answered_by_a_correcting_invoice() {
    let app = TestApp::start().await;
    let (buyer, purchase) = (app.buyer().await, app.purchase("pm_card_visa").await);
    let first = app.refund(&purchase.id).await.ok();
    app.settle().await;
    app.fail_refund(&text(&first["stripeRefundId"])).await;
    app.settle().await;

    app.refund(&purchase.id).await.ok();
    app.settle().await;

    let papers = app.events("invoice.ready").await;
    assert_eq!(rows(&papers, "data/number"), ["INV-000001", "CN-000001", "INV-000002", "CN-000002"]);
    let note =
        buyer.get(&format!("/v1/payments/invoices/{}/download", text(&first["refundStripePaymentId"]))).await.ok();
    assert_eq!(note["corrected_by"], papers[2]["data"]["id"]);
    assert_says(
        &pdf_text(&app.invoice(&buyer, &text(&note["corrected_by"])).await),
        &["Correcting invoice", "INV-000002", "Corrects credit note CN-000001", "Total 100.00 USD"],
    );
    let stranger = app.signed_in("stranger", "user").await;
    assert_eq!(
        stranger.get(&format!("/v1/payments/invoices/{}/download", text(&note["corrected_by"]))).await.status,
        404
    );
}

#[tokio::test]
async fn other_scripts_fall_back_to_system_fonts_and_a_missing_glyph_is_logged() {
    needs("fonts");
    let app = TestApp::start().await;
    let title = format!("山田太郎 สมชาย {} end", "long ".repeat(40));
    app.service.put("/v1/products/IMAGE/1", json!({ "seller_id": "seller", "title": title, "amount": 1 })).await.ok();
    app.service.put("/v1/accounts/seller", json!({ "name": "שלום", "address": "مرحبا", "tax_id": "1" })).await.ok();
    let invoice_for = async |name| {
        let purchase =
            app.check_out(&app.anonymous, json!({ "payFor": "IMAGE", "payForId": "1", "buyerName": name })).await;
        app.pay(&purchase, "pm_card_visa").await;
        pdf_text(&app.invoice(&app.service, &purchase.id).await)
    };

    let read = invoice_for("Zoë").await;
    assert_says(&read, &["山田太郎", "สมชาย", "שלום", "مرحبا", "end"]);
    assert_eq!(read.matches("long").count(), 40);
    assert!(!app.log().contains("no installed font"));

    invoice_for("Zo\u{10FFFD}").await;
    assert!(app.log().contains("U+10FFFD"));
}

#[tokio::test]
async fn numbers_have_no_gaps_though_a_worker_is_killed_among_many_payments() {
    let app = Setup::new().no_worker().start().await;
    let _billing = app.spawn(&mut app.command(&["worker", "--queues", "billing,payments"]));
    let calls = futures::future::join_all((0..20).map(|_| app.call())).await;
    app.jump(30).await;
    futures::future::join_all(calls.iter().map(TestCall::end)).await;

    let doomed = app.worker();
    eventually("some are numbered", async || app.number("SELECT count(*) FROM invoices").await > 0).await;
    doomed.kill();
    let _workers = [app.worker(), app.worker()];
    app.settle().await;

    let mut numbers = rows(&app.events("invoice.ready").await, "data/number");
    numbers.sort();
    assert_eq!(numbers, (1..=20).map(|number| format!("INV-{number:06}")).collect::<Vec<_>>());
}

#[tokio::test]
async fn a_tampered_or_expired_link_is_refused() {
    // Polling for the expiry would run into the limit.
    let app = Setup::new().set("RATE_LIMIT_ANONYMOUS", "0").start().await;
    let (buyer, first, second) =
        (app.buyer().await, app.purchase("pm_card_visa").await, app.purchase("pm_card_visa").await);
    let path = format!("/v1/payments/invoices/{}/download", first.id);
    let link = text(&buyer.get(&path).await.ok()["download_url"]);
    let open = async |link: &str| app.anonymous.at(link).get("").await;
    assert!(link.contains(&format!("/invoices/2030/01/{}.pdf?", first.id)));

    for tampered in [
        link.replace(&first.id, &second.id),
        link.replace("expires=", "expires=1"),
        link.split('?').next().unwrap().into(),
    ] {
        assert_eq!(open(&tampered).await.error(), "403 forbidden the link's signature is not valid");
    }
    let (_api, url) = app.api(&[("DOWNLOAD_LINK_SECONDS", "1")]).await;
    let brief = text(&buyer.at(&url).get(&path).await.ok()["download_url"]);
    eventually("the link expires", async || open(&brief).await.text().contains("the link has expired")).await;
}

#[tokio::test]
async fn invoices_and_exports_work_on_an_s3_server() {
    let app = Setup::new().no_worker().start().await;
    let _moto = app.spawn(python_tool("moto_server").args(["-H", "127.0.0.1", "-p", "0"]));
    let address = || Some(app.log().split_once("Running on ")?.1.split_whitespace().next()?.to_owned());
    eventually("moto listens", async || address().is_some()).await;
    let endpoint = address().unwrap();
    assert_eq!(Answer::to(app.anonymous.at(&endpoint).request(reqwest::Method::PUT, "/bucket")).await.status, 200);
    let s3 = [
        ("STORAGE_URL", "s3://bucket/holdfast"),
        ("AWS_ENDPOINT", &endpoint),
        ("AWS_ACCESS_KEY_ID", "id"),
        ("AWS_SECRET_ACCESS_KEY", "key"),
    ];
    let (_worker, (_api, url)) = (app.spawn(app.command(&["worker"]).envs(s3)), app.api(&s3).await);
    let (buyer, purchase) = (app.buyer().await.at(&url), app.purchase("pm_card_visa").await);

    let link = text(&buyer.get(&format!("/v1/payments/invoices/{}/download", purchase.id)).await.ok()["download_url"]);

    assert!(
        link.starts_with(&format!("{endpoint}/bucket/holdfast/invoices/2030/01/")) && link.contains("X-Amz-Signature="),
        "{link}"
    );
    assert_says(&pdf_text(&app.invoice(&buyer, &purchase.id).await), &["Total 100.00 USD"]);
    assert!(buyer.get("/v1/payments/history/export").await.text().contains(&purchase.id));
}

#[tokio::test]
async fn a_lost_file_is_made_again_in_its_own_words() {
    let app = TestApp::start().await;
    app.service.put("/v1/accounts/seller", json!({ "name": "Before" })).await.ok();
    let (buyer, purchase) = (app.buyer().await, app.purchase("pm_card_visa").await);
    let first = pdf_text(&app.invoice(&buyer, &purchase.id).await);
    app.service.put("/v1/accounts/seller", json!({ "name": "After" })).await.ok();
    let lose = || std::fs::remove_dir_all(app.dir.path().join("data/storage/invoices")).unwrap();

    lose();
    assert_eq!(pdf_text(&app.invoice(&buyer, &purchase.id).await), first);
    lose();
    assert_eq!(pdf_text(&app.admin.get(&format!("/admin/invoices/{}", purchase.id)).await.bytes), first);

    assert_says(&first, &["Before", "INV-000001"]);
    assert_eq!(rows(&app.events("invoice.ready").await, "type").len(), 1);
}

#[tokio::test]
async fn emoji_are_left_out_though_a_colour_font_is_installed() {
    needs("fonts");
    let app = TestApp::start().await;
    let seller = json!({ "tax_id": "1", "name": "Anna🎉👩🏽‍💻🇩🇪❤️ No 1️⃣ ©", "address": "北京市🏠\nשלום\nไทย\nمرحبا 1" });
    app.service.put("/v1/accounts/seller", seller).await.ok();
    let (buyer, purchase) = (app.buyer().await, app.purchase("pm_card_visa").await);

    let file = app.invoice(&buyer, &purchase.id).await;

    assert_says(&pdf_text(&file), &["Anna No 1 ©", "北京市"]);
    assert!(file.len() < 200_000 && !app.log().contains("no installed font"), "{} bytes", file.len());
}

#[tokio::test]
async fn invoices_that_share_a_job_are_each_issued_once_and_are_small() {
    use jobs::Job;
    let app = TestApp::start().await;
    app.admin.post("/v1/admin/queues/documents/pause", json!({})).await.ok();
    let mut ids = Vec::new();
    for _ in 0..3 {
        ids.push(app.purchase("pm_card_visa").await.id);
    }
    app.settle().await;
    // The first keeps its own job too, as when somebody asks for its file.
    let others = format!("DELETE FROM jobs WHERE kind = 'issue_invoice' AND key NOT LIKE '%{}'", ids[0]);
    app.execute(&others).await.unwrap();
    let mut tx = app.db.begin().await.unwrap();
    let shared = jobs::documents::IssueInvoices { payments: ids.iter().map(|id| id.parse().unwrap()).collect() };
    let job = shared.enqueue(&mut tx).await.unwrap();
    tx.commit().await.unwrap();
    assert!(app.run(&["audit"]).status.success());
    assert_eq!(app.admin.post(&format!("/v1/admin/jobs/{job}/cancel"), json!({})).await.status, 409);

    app.admin.post("/v1/admin/queues/documents/resume", json!({})).await.ok();
    app.settle().await;

    let mut ready = rows(&app.events("invoice.ready").await, "data/number data/id");
    ready.sort();
    assert_eq!(ready, [1, 2, 3].map(|number| format!("INV-00000{number} {}", ids[number - 1])));
    let file = app.invoice(&app.buyer().await, &ids[2]).await;
    assert_says(&pdf_text(&file), &["INV-000003", &ids[2]]);
    assert!(file.len() <= 14_000, "{}", file.len());
}
