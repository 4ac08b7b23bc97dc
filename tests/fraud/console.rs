//! What an admin sees of fraud and of debts.

use crate::console::basics::sign_in;
use crate::harness::*;

/// Opens an action's confirmation and submits it as it stands. Returns the confirmation.
async fn confirm(console: &Client, action: &str, id: &str) -> String {
    let page = console.get(&format!("/admin/actions/{action}?id={id}")).await.text();
    let value =
        |name: &str| page.split_once(&format!("name=\"{name}\" value=\"")).unwrap().1.split('"').next().unwrap();
    let form = [("csrf", value("csrf")), ("operation", value("operation")), ("id", id), ("reason", "A test")];
    assert_eq!(console.form(&format!("/admin/actions/{action}"), &form).await.status, 303, "{action}");
    page
}

#[tokio::test]
async fn an_admin_works_through_the_queue_and_stops_those_who_share_the_card() {
    let app = TestApp::start().await;
    let console = sign_in(&app, app.admin.token.as_deref().unwrap()).await;
    app.service.put("/v1/accounts/seller", json!({ "name": "<b>Example Seller</b>" })).await.ok();
    app.save_card(&app.host("seller").await.client, "pm_card_amex").await;
    app.dispute(&app.purchase("pm_card_visa").await.intent, "needs_response").await;
    app.warn(&app.purchase("pm_card_amex").await.intent).await;
    let review = fields(&app.open_reviews().await, "0/id");

    let queue = console.get("/admin/reviews").await.text();
    for words in ["Payment of 100.00 USD", "amex ending 8431", "the earner&#39;s own", "0 minutes ago", "Disputes\">1<"]
    {
        assert!(queue.contains(words) && !queue.contains("<b>"), "{words} in {queue}");
    }
    console.get(&format!("/admin/actions/reject?id={review}")).await;
    assert_eq!(app.reviews().await, ["open 100.00 fraud_warning"], "a preview changes nothing");
    let preview = confirm(&console, "reject", &review).await;
    assert!(preview.contains("Sends 100.00 USD back") && preview.contains("93.00 USD"), "{preview}");
    assert_eq!(app.refunds().await, ["10000 fraudulent"]);

    let queue = console.get(&format!("/admin/reviews?decided={review}")).await.text();
    assert!(queue.contains("The review of 100.00 USD is"), "{queue}");
    assert!(console.get(&format!("/admin/audit?about={review}")).await.text().contains("A test"));

    confirm(&console, "suspend", "seller").await;
    let buyer = console.get("/admin/accounts?id=buyer").await.text();
    let shared = buyer.split_once("share a card or a bank").unwrap().1.split_once("</table>").unwrap().0;
    assert!(["Example Seller", "suspended", "amex ending 8431"].iter().all(|words| shared.contains(words)), "{shared}");
    confirm(&console, "unblock", &fields(&app.admin.get("/v1/admin/blocks").await.ok(), "data/0/id")).await;
    assert!(!console.get("/admin/reviews/blocks").await.text().contains("8431"));
}

#[tokio::test]
async fn debts_show_in_the_summary_as_of_its_last_day_and_on_the_overview_with_the_dispute_rate() {
    let app = TestApp::start().await;
    let (seller, purchase) = (app.banked_host("seller").await, app.sell("seller", "5000.00", "pm_card_visa").await);
    for _ in 0..2 {
        app.sell("other", "50.00", "pm_card_visa").await;
    }
    seller.request("4650.00").await.expect(201);
    app.jump(days(1)).await;

    app.dispute(&purchase.intent, "needs_response").await;

    let owed = async |query| {
        ["owed_to_earners", "owed_by_earners"].map({
            let summary = app.summary(query).await;
            move |term| summary[term]
        })
    };
    assert_eq!([owed("end_date=2030-01-06").await, owed("end_date=2030-01-07").await], [[0, 0], [9300, 0]]);
    assert_eq!(owed("start_date=2030-01-08").await, [9300, 465_000]);
    let overview = sign_in(&app, app.admin.token.as_deref().unwrap()).await.get("/admin").await.text();
    for words in ["33.33%", "1 of 3 payments", "0.75%", "4650.00 USD"] {
        assert!(overview.replace(',', "").contains(words), "{words}");
    }
}

#[tokio::test]
async fn doctor_warns_of_a_live_key_with_no_hold_and_no_review() {
    let app = Setup::new().no_worker().start().await;
    let live = ("STRIPE_SECRET_KEY", "sk_live_made_up");

    assert!(
        app.doctor("fraud", &[live]).await.starts_with("note fraud: Money from a stolen card can be withdrawn at once")
    );
    assert!(app.doctor("fraud", &[live, ("PAYOUT_REVIEW", "true")]).await.starts_with("ok"));
    assert!(app.doctor("fraud", &[]).await.starts_with("ok"));
}
