//! When the run pays, and whom.

use crate::harness::*;

#[tokio::test]
async fn a_weekly_run_is_made_up_after_an_outage_and_leaves_out_a_manual_account() {
    let app = Setup::new().set("PAYOUT_SCHEDULE", "Weekly").set("MINIMUM_PAYOUT", "500,usd=150").start().await;
    app.advance(minutes(6 * 60)).await;
    let (_, manual) = (app.rich_host("auto").await, app.rich_host("manual").await);
    let account = app.service.put("/v1/accounts/manual", json!({ "payout_schedule": "manual" })).await.ok();
    assert_eq!(account["payout_schedule"], "manual");
    let listed = async |query: &str| {
        app.settle().await;
        rows(&app.admin.get(&format!("/v1/admin/payouts{query}")).await.ok()["data"], "account_id kind amount")
    };

    app.jump(days(5)).await;
    assert_eq!(listed("").await, [""; 0]);
    app.jump(days(3)).await;
    assert_eq!(listed("").await, ["auto scheduled 186.00"]);

    app.admin.post("/api/payments/admin/do-payout", json!({ "accountId": manual.id })).await.ok();
    assert_eq!(listed("?status=pending").await, ["manual admin 186.00", "auto scheduled 186.00"]);
    assert_eq!(listed("?status=failed").await, [""; 0]);
}
