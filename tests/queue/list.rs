//! Finding jobs, alive or over.

use crate::harness::*;

#[tokio::test]
async fn the_list_and_its_length_agree_with_the_table_under_every_filter() {
    let app = TestApp::start().await;
    let (over, live) = (app.example_call().await, app.call().await);
    app.admin.post("/v1/refunds", json!({ "call_id": over.id, "amount": 1 })).await.expect(201);
    app.settle().await;

    for (query, condition) in [
        ("", "true"),
        ("state=succeeded", "state = 'succeeded'"),
        ("state=scheduled", "state = 'scheduled'"),
        ("kind=hold_window", "kind = 'hold_window'"),
        ("state=canceled&kind=review_call", "state = 'canceled' AND kind = 'review_call'"),
    ] {
        let ids = app.texts(&format!("SELECT id FROM jobs WHERE {condition} ORDER BY id DESC")).await;
        let first = app.admin.get(&format!("/v1/admin/jobs?per_page=1&{query}")).await.ok();
        let rest = app.admin.get(&format!("/v1/admin/jobs?per_page=100&starting_after={}&{query}", ids[0])).await.ok();
        assert_eq!([rows(&first["data"], "id"), rows(&rest["data"], "id")].concat(), ids, "{query}");
        assert_eq!(first["pagination"]["total"], ids.len(), "{query}");
    }
    for about in [over.id, live.id, app.texts("SELECT id FROM reversals").await.remove(0), "window".into()] {
        let filter = jobs::outbox::JobFilter { about: Some(about.clone()), ..Default::default() };
        let found = jobs::outbox::list(&app.db, &filter, billing::Page { limit: 100, offset: 0 }).await.unwrap();
        let ids = app.texts(&format!("SELECT id FROM jobs WHERE key LIKE '%{about}%' ORDER BY id DESC")).await;
        assert!(!ids.is_empty() && found.total == ids.len() as i64, "{about}");
        assert_eq!(found.rows.iter().map(|job| job.id.to_string()).collect::<Vec<_>>(), ids);
    }
}
