//! What an operator relies on: the Procfile, metrics, logs and the settings' documentation.

use crate::harness::*;

#[tokio::test]
async fn the_procfiles_own_commands_with_two_workers_bill_a_call() {
    let mut app = Setup::new().no_worker().start().await;
    let line = |name: &str| -> Vec<&str> {
        include_str!("../../Procfile")
            .lines()
            .find_map(|line| line.strip_prefix(&format!("{name}: holdfast ")))
            .unwrap()
            .split(' ')
            .collect()
    };
    assert!(app.run(&line("release")).status.success());
    assert_eq!(line("web"), ["api"]);
    let ((_web, url), _workers) = (app.api(&[]).await, [0, 1].map(|_| app.spawn(&mut app.command(&line("worker")))));
    (app.anonymous, app.service) = (app.anonymous.at(&url), app.service.at(&url));

    app.assert_example(&app.example_call().await).await;
}

#[tokio::test]
async fn metrics_cover_every_alert_and_a_requests_id_follows_its_jobs() {
    let app = Setup::new().no_worker().set("METRICS_TOKEN", "scraper").start().await;
    let _worker = app.spawn(app.command(&["worker"]).env("WORKER_METRICS_PORT", "0"));
    app.service.header("X-Request-Id", "trace-1").post("/v1/calls", app.call_terms(json!({})).await).await.expect(201);
    app.advance(minutes(10)).await;
    let address = app.log().split_once("metrics listening address=").unwrap().1.lines().next().unwrap().to_owned();

    let from_api = app.anonymous.bearing("scraper").get("/metrics").await.text();
    let from_worker = app.anonymous.at(&format!("http://{address}")).get("/metrics").await.text();

    assert_eq!(app.anonymous.get("/metrics").await.status, 401);
    assert!(
        from_api.contains("holdfast_live_calls 1\n")
            && from_api.contains(r#"_count{route="/v1/calls",status="201"} 1"#),
        "{from_api}"
    );
    assert!(
        from_worker.contains(r#"holdfast_job_seconds_count{kind="settle_window",verdict="succeeded"} 1"#),
        "{from_worker}"
    );
    let words = include_str!("../../deploy/alerts.yml").split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    for metric in words.filter(|word| word.starts_with("holdfast_")) {
        assert!(from_api.contains(metric) || from_worker.contains(metric), "no metric {metric}");
    }
    assert!(app.log().lines().any(|line| line.contains("issue_invoice") && line.contains("trace-1")));
}

#[tokio::test]
async fn every_setting_is_documented() {
    let app = TestApp::start().await;
    let documented = |name: &&String| include_str!("../../docs/settings.md").contains(&format!("`{name}`"));
    assert_eq!(app.env.keys().filter(|name| !documented(name) && *name != "SANDBOX_URL").collect::<Vec<_>>(), [""; 0]);
}
