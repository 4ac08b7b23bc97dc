//! Finding people and records.

use crate::harness::*;

#[tokio::test]
async fn a_part_of_a_name_is_taken_literally_in_any_case_and_any_id_leads_to_its_record() {
    let app = TestApp::start().await;
    for (id, name) in [("a", "Đường Nguyễn"), ("b", "100% _sure_"), ("c", "Οδυσσέας"), ("d", "山田太郎"), ("e", "JAZZ")]
    {
        app.service.put(&format!("/v1/accounts/{id}"), json!({ "name": name })).await.ok();
    }
    let card = app.save_card(&app.anonymous, "pm_card_visa").await;
    let call = app
        .call_with(
            json!({ "guest_id": null, "guest_name": "Walk In", "payment_method_id": card, "reference": "room 7" }),
        )
        .await;
    let purchase = app.purchase("pm_card_visa").await;
    app.advance(minutes(10)).await;
    let search = async |words: &str| {
        let request = app.admin.request(reqwest::Method::GET, "/v1/admin/search").query(&[("q", words)]);
        rows(&Answer::to(request).await.ok()["data"], "type id").join(", ")
    };

    let (call, payment) = (format!("call {}", call.id), format!("payment {}", purchase.id));
    for (words, expected) in [
        ("đƯỜNG ng", "account a"),
        ("0% _", "account b"),
        ("%", "account b"),
        ("N_uy", ""),
        ("\\", ""),
        ("ΟΔΥΣ", "account c"),
        ("山田", "account d"),
        ("zZ", "account e"),
        ("đƯ", "account a"),
        (" BUYER@example ", "account buyer"),
        ("walk", &call),
        ("guest@example.com", &call),
        ("room 7", &call),
        (&purchase.intent, &payment),
        (&purchase.id.to_lowercase(), &payment),
        ("inv-1", &payment),
    ] {
        assert_eq!(search(words).await, expected, "{words}");
    }
    assert_eq!(app.admin.get("/v1/admin/search?q=").await.error(), "400 validation_error q: is required");
    assert_eq!(app.texts("SELECT extname::text FROM pg_extension").await, ["plpgsql"]);
}

#[tokio::test]
async fn it_reads_an_index_of_each_table_and_gives_a_hundred_at_most() {
    let app = TestApp::start().await;
    app.execute("INSERT INTO accounts (id, name) SELECT n, 'Person ' || n FROM generate_series(1, 300) AS n")
        .await
        .unwrap();
    assert_eq!(app.admin.get("/v1/admin/search?q=person").await.ok()["data"].as_array().unwrap().len(), 100);

    let mut tx = app.db.begin().await.unwrap();
    sqlx::query("SELECT find_named('nobody', 10)").execute(&mut *tx).await.unwrap();
    let used =
        "SELECT count(*) FROM pg_class WHERE relname LIKE '%\\_by\\_name' AND pg_stat_get_xact_numscans(oid) > 0";
    assert_eq!(sqlx::query_scalar::<_, i64>(used).fetch_one(&mut *tx).await.unwrap(), 4);
}
