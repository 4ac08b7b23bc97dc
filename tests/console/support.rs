//! Outside invoices, `support` sees no tax id and no proof of purchase.

use super::basics::sign_in;
use crate::harness::*;

const TAX_IDS: [&str; 3] = ["DE-OLD-4711", "DE-NEW-0815", "FR-GUEST-42"];

#[tokio::test]
async fn no_answer_page_or_receipt_shows_support_a_tax_id_or_a_proof() {
    let app = TestApp::start().await;
    app.admin.put("/v1/accounts/host", json!({ "name": "A Studio", "tax_id": TAX_IDS[0] })).await.ok();
    app.admin
        .put("/v1/accounts/host", json!({ "taxId": TAX_IDS[1], "reason": format!("was {}", TAX_IDS[0]) }))
        .await
        .ok();
    app.service.put("/v1/accounts/guest", json!({ "tax_id": TAX_IDS[2] })).await.ok();
    let (call, purchase) = (app.example_call().await, app.purchase("pm_card_visa").await);
    let proof = text(&purchase.complete(&app.buyer().await).await.ok()["ppuCode"]);
    let refund = json!({ "payment_id": purchase.id, "amount": 1, "reason": format!("showed\n{proof}") });
    app.admin.post("/v1/refunds", refund).await.expect(201);
    app.settle().await;
    let support = app.support().await;
    let console = sign_in(&app, support.token.as_deref().unwrap()).await;
    let is_secret = |said: &str| TAX_IDS.into_iter().chain([&*proof]).any(|secret| said.contains(secret));

    let mut paths: Vec<String> = [
        "/v1/accounts/host",
        "/v1/events",
        "/v1/admin/jobs?kind=send_mail",
        "/v1/admin/search?q=Studio",
        "/v1/payments/history/export?account_id=buyer",
        "/v1/admin/ledger/export",
        "/admin/accounts?id=host",
        "/admin/accounts?id=buyer",
        "/admin/audit",
    ]
    .map(String::from)
    .into();
    paths.push(format!("/admin/payments/{}", purchase.id));
    for mail in app.texts("SELECT id FROM jobs WHERE kind = 'send_mail'").await {
        paths.extend([format!("/admin/jobs/{mail}"), format!("/v1/jobs/{mail}")]);
    }
    let mut shown = Vec::new();
    for path in paths {
        let answer = if path.starts_with("/admin") { console.get(&path).await } else { support.get(&path).await };
        assert_eq!(answer.status, 200, "{path}");
        shown.extend(is_secret(&answer.text()).then_some(path));
    }
    let in_console = console.get(&format!("/admin/calls/{}/receipt", call.id)).await.bytes;
    for receipt in [app.pdf(&support, &call.path("receipt")).await, in_console] {
        assert!(pdf_text(&receipt).contains("A Studio"));
        shown.extend(is_secret(&pdf_text(&receipt)).then(|| "a receipt".into()));
    }
    for guess in ["DE-NEW", "DE-OLD", &proof[..12]] {
        let found = console.get(&format!("/admin/audit?words={guess}")).await.text();
        shown.extend(found.contains("<summary>Request").then(|| format!("a search for {guess}")));
    }

    assert_eq!(shown, [""; 0]);
    assert_eq!(fields(&support.get("/v1/accounts/host").await.ok(), "name tax_id"), "A Studio null");
    assert_eq!(fields(&app.admin.get("/v1/accounts/host").await.ok(), "tax_id"), TAX_IDS[1]);
    assert!(app.service.get("/v1/events").await.text().contains(&proof));
    assert!(pdf_text(&app.pdf(&app.admin, &call.path("receipt")).await).contains(TAX_IDS[1]));
    let audit = sign_in(&app, app.admin.token.as_deref().unwrap()).await.get("/admin/audit").await.text();
    assert!(audit.contains(TAX_IDS[0]) && audit.contains(&proof));
}
