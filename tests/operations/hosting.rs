//! What an operator relies on: the Procfile, metrics, logs and the settings' documentation.

use std::process::Command;

use crate::harness::*;

#[tokio::test]
async fn the_procfiles_own_commands_with_two_workers_bill_a_call() {
    let mut app = Setup::new().no_worker().start().await;
    // Where a buildpack leaves it.
    let built = app.dir.path().join("target/release");
    std::fs::create_dir_all(&built).unwrap();
    std::os::unix::fs::symlink(holdfast(&[]).get_program(), built.join("holdfast")).unwrap();
    let line = |name: &str| {
        let line = include_str!("../../Procfile").lines().find_map(|line| line.strip_prefix(name)).unwrap();
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", line]).env_clear().envs(&app.env).env("PATH", "/nowhere").current_dir(app.dir.path());
        shell
    };
    assert!(line("release: ").output().unwrap().status.success());
    let ((_web, url), _workers) =
        (app.api_from(&mut line("web: ")).await, [0, 1].map(|_| app.spawn(&mut line("worker: "))));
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

#[test]
fn the_alerts_pass_their_rule_tests() {
    needs("promtool");
    let run = Command::new("promtool").args(["test", "rules", "deploy/alerts.test.yml"]).output().unwrap();
    assert!(run.status.success(), "{}{}", String::from_utf8_lossy(&run.stdout), String::from_utf8_lossy(&run.stderr));
    for alert in include_str!("../../deploy/alerts.yml").lines().filter_map(|line| line.split_once("- alert: ")) {
        assert!(include_str!("../../deploy/alerts.test.yml").contains(alert.1), "{} has no test", alert.1);
    }
}

#[tokio::test]
async fn a_worker_that_stays_without_a_server_is_alive_but_not_healthy() {
    let app = Setup::new().no_worker().start().await;
    let mut workers = Vec::new();
    for (setting, server, other) in
        [("DATABASE_URL", "PostgreSQL", "REDIS_URL"), ("REDIS_URL", "Redis", "DATABASE_URL")]
    {
        let switch = Switch::to(&app.env[setting]);
        let started = app.listening(|port| {
            let mut worker = app.command(&["worker"]);
            worker.env(setting, &switch.url).env("WORKER_METRICS_PORT", port.to_string());
            worker
        });
        let (process, port) = started.await;
        eventually("it works", async || app.log().matches("worker started").count() > workers.len()).await;
        let worker = app.anonymous.at(&format!("http://127.0.0.1:{port}"));
        assert_eq!(worker.get("/healthz").await.status, 200);
        // The wrong kind of server is as good as none.
        switch.point_at(&app.env[other]);
        switch.go_silent();
        workers.push((process, worker, switch, setting, server));
    }

    for (_, worker, switch, setting, server) in &workers {
        eventually("it is unhealthy", async || worker.get("/healthz").await.text().starts_with(server)).await;
        assert_eq!([worker.get("/healthz").await.status, worker.get("/livez").await.status], [503, 200]);
        assert!(worker.get("/metrics").await.text().contains("_up 0\n"));
        switch.point_at(&app.env[*setting]);
        eventually("it is healthy again", async || worker.get("/healthz").await.status == 200).await;
    }
}

/// A value under `environment` wins over `env_file`, so only those for the servers in the file itself may be fixed.
#[test]
fn compose_overrides_no_other_setting_of_the_env_file() {
    let environment = include_str!("../../compose.yml").split("  environment:\n").nth(1).unwrap();
    let settings = environment.lines().map_while(|line| line.strip_prefix("    ")?.split_once(": "));
    let fixed = settings.filter(|(name, value)| !value.starts_with(&format!("${{{name}:-")));
    assert_eq!(fixed.map(|(name, _)| name).collect::<Vec<_>>(), ["DATABASE_URL", "REDIS_URL", "PORT"]);
}
