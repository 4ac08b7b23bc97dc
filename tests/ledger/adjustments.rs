//! What an admin gives to an account, or takes from it.

use crate::harness::*;

#[tokio::test]
async fn it_is_booked_once_against_the_platform_and_its_memo_stays_with_admins() {
    let app = TestApp::start().await;
    let host = app.banked_host("host").await;
    let adjust = async |who: &Client, account: &str, amount: &str| {
        who.post("/v1/admin/adjustments", json!({ "account_id": account, "amount": amount, "memo": "a suspicion" }))
            .await
    };
    let keyed = app.admin.keyed("once");
    let given = adjust(&keyed, "host", "25.00").await.expect(201);
    assert_eq!(adjust(&keyed, "host", "25.00").await.expect(201), given);
    adjust(&app.admin, "host", "-5.50").await.expect(201);

    assert_eq!(adjust(&app.admin, "host", "0").await.error(), "400 validation_error amount: must not be zero");
    assert_eq!(
        [adjust(&app.admin, "admin", "1").await.status, adjust(&app.admin, "host", "-1e9").await.status],
        [400; 2]
    );
    assert_eq!((host.balance().await, app.book("adjustments").await), ("19.50".into(), -1950));
    let (history, events) = (host.client.get("/v1/payments/history").await.ok(), app.events("account.adjusted").await);
    assert_eq!(rows(&history["data"], "type direction amount"), ["adjustment earned -5.50", "adjustment earned 25.00"]);
    assert_eq!(rows(&events, "data/amount"), ["25.00", "-5.50"]);
    assert!(!format!("{history}{events}").contains("suspicion"));
    assert_eq!(host.client.get(&format!("/v1/payments/invoices/{}/download", text(&given["id"]))).await.status, 404);
    host.request("19.50").await.expect(201);
}
