//! Which disputes need an answer, and answering them.

use crate::harness::*;

async fn listed(app: &TestApp, query: &str) -> Value {
    app.admin.get(&format!("/v1/admin/disputes{query}")).await.ok()["data"].take()
}

async fn answer(app: &TestApp, dispute: &Value, body: Value) -> Answer {
    app.admin.post(&format!("/v1/admin/disputes/{}/evidence", text(&dispute["id"])), body).await
}

#[tokio::test]
async fn drafts_spend_nothing_and_the_one_submission_has_the_last_text_and_our_record() {
    let app = TestApp::start().await;
    let call = app.call_with(json!({ "guest_name": "A & submit=true" })).await;
    app.advance(minutes(3)).await;
    call.act("heartbeat").await.ok();
    app.advance(30).await;
    call.end().await;
    app.dispute(&text(&app.stripe.intents_of(&call).await[0]["id"]), "needs_response").await;
    let dispute = listed(&app, "").await[0].take();
    let at_stripe = async || app.stripe.all("disputes").await.remove(0);

    for text in ["first", "second &submit=true\nline"] {
        assert_eq!(answer(&app, &dispute, json!({ "text": text, "submit": false })).await.ok()["submitted"], false);
        assert_eq!(fields(&at_stripe().await, "status evidence/uncategorized_text"), format!("needs_response {text}"));
    }
    app.fault(&text(&dispute["stripe_dispute_id"]), "error_after", 1).await;
    let (submission, _) = tokio::join!(answer(&app, &dispute, json!({ "submit": true })), async {
        eventually("it has failed once", async || {
            app.number("SELECT count(*) FROM jobs WHERE errors <> '[]' AND state = 'scheduled'").await > 0
        })
        .await;
        app.advance(minutes(1)).await;
    });

    assert_eq!(fields(&submission.ok(), "status submitted"), "under_review true");
    let evidence = at_stripe().await;
    let shown =
        fields(&evidence, "evidence_details/submission_count evidence/uncategorized_text evidence/customer_name");
    assert_eq!(shown, "1 second &submit=true\nline A & submit=true");
    let log = fields(&evidence, "evidence/access_activity_log evidence/receipt");
    for words in ["4 minutes at 3.00 USD", "heartbeat of the connection: 2030-01-07 09:03:00", "3 min 30 s", " file_"] {
        assert!(log.contains(words), "{words} in {log}");
    }
    assert_eq!(answer(&app, &dispute, json!({ "submit": true })).await.status, 409);
}

#[tokio::test]
async fn a_compliance_dispute_is_answered_in_the_dashboard_and_its_page_says_what_that_costs() {
    let app = TestApp::start().await;
    let intent = app.purchase("pm_card_visa").await.intent;
    app.sandbox
        .post("/disputes", json!({ "payment_intent": intent, "status": "needs_response", "compliance": true }))
        .await
        .ok();
    app.settle().await;
    let dispute = listed(&app, "").await[0].take();
    let console = crate::console::basics::sign_in(&app, app.admin.token.as_ref().unwrap()).await;
    let page = async || console.get(&format!("/admin/disputes/{}", text(&dispute["id"]))).await.text();

    let (shown, refused) = (page().await, answer(&app, &dispute, json!({ "submit": true })).await.error());

    let link = format!("https://dashboard.stripe.com/disputes/{}", text(&dispute["stripe_dispute_id"]));
    assert!(shown.contains("fee of 500 USD") && shown.contains(&link) && !shown.contains("answer-dispute"), "{shown}");
    assert!(refused.starts_with("409") && refused.contains("Dashboard"), "{refused}");

    // As the previous release books it.
    app.execute("UPDATE disputes SET fee_network = NULL").await.unwrap();
    assert!(answer(&app, &dispute, json!({ "submit": true })).await.text().contains("Dashboard"));
    assert!(page().await.contains("fee of 500 USD"));
    app.dispute(&intent, "won").await;
    assert!(!page().await.contains("fee of 500 USD"));
}

#[tokio::test]
async fn the_soonest_deadline_comes_first_and_one_that_closed_unheard_takes_no_evidence() {
    let app = TestApp::start().await;
    let (later, sooner) = (app.purchase("pm_card_visa").await, app.purchase("pm_card_visa").await);
    app.dispute(&sooner.intent, "needs_response").await;
    app.advance(minutes(60)).await;
    app.dispute(&later.intent, "warning_needs_response").await;
    let both = listed(&app, "").await;
    assert_eq!(
        rows(&both, "payment_id status due_by"),
        [
            format!("{} needs_response 2030-01-21T09:00:00Z", sooner.id),
            format!("{} warning_needs_response 2030-01-21T10:00:00Z", later.id)
        ]
    );
    assert_eq!(listed(&app, &format!("?starting_after={}", text(&both[0]["id"]))).await, json!([both[1]]));
    assert_eq!(answer(&app, &both[0], json!({ "text": "no word on submitting" })).await.status, 400);

    app.webhooks("drop").await;
    app.dispute(&sooner.intent, "won").await;

    assert_eq!(answer(&app, &both[0], json!({ "submit": true })).await.error(), "409 conflict the dispute is won");
    app.settle().await;
    assert_eq!(rows(&listed(&app, "?status=won").await, "payment_id due_by"), [format!("{} null", sooner.id)]);
}

#[tokio::test]
async fn an_answer_and_its_sending_take_their_locks_in_the_order_of_a_booking() {
    let app = Setup::new().no_worker().start().await;
    let worker = app.worker();
    app.dispute(&app.purchase("pm_card_visa").await.intent, "needs_response").await;
    let dispute = listed(&app, "").await[0].take();
    drop(worker);
    let begin_booking = async || {
        let mut booking = app.db.begin().await.unwrap();
        let locks = "SELECT FROM payments FOR NO KEY UPDATE; SELECT FROM reversals FOR UPDATE";
        sqlx::raw_sql(locks).execute(&mut *booking).await.unwrap();
        booking
    };
    let end_booking = async |mut booking: sqlx::PgTransaction<'static>| {
        eventually("it waits", async || app.lock_waits().await > 0).await;
        sqlx::raw_sql("SELECT FROM disputes FOR UPDATE NOWAIT").execute(&mut *booking).await.unwrap();
        booking.commit().await.unwrap();
    };

    let booking = begin_booking().await;
    let (saved, _worker) = tokio::join!(answer(&app, &dispute, json!({ "text": "a", "submit": false })), async {
        end_booking(booking).await;
        eventually("it is noted", async || app.number("SELECT version FROM disputes").await == 1).await;
        let (booking, worker) = (begin_booking().await, app.worker());
        end_booking(booking).await;
        worker
    });

    assert_eq!(saved.ok()["submitted"], false);
}

#[tokio::test]
async fn a_submission_that_a_restore_lost_is_read_from_stripe() {
    let mut app = Stage::start().await;
    app.dispute(&app.purchase("pm_card_visa").await.intent, "needs_response").await;
    // By then its money has been compared, and is not read again.
    app.advance(days(1)).await;
    let (dispute, backup) = (listed(&app, "").await[0].take(), app.backup());
    answer(&app, &dispute, json!({ "submit": true })).await.ok();

    app.go_back(&backup).await;
    app.resume().await;

    assert_eq!(rows(&listed(&app, "").await, "status submitted"), ["under_review true"]);
}
