//! schemathesis makes requests from the spec. No answer may be a 5xx, or differ from the spec.

use crate::harness::*;

#[tokio::test]
async fn generated_requests_get_documented_answers_in_every_role() {
    let app = Setup::new()
        .no_worker()
        .set("LOG_LEVEL", "warn")
        .set("RATE_LIMIT_USER", "0")
        .set("RATE_LIMIT_ANONYMOUS", "0")
        .start()
        .await;
    let first_worker = app.worker();
    app.example_call().await;
    app.banked_host("host").await;
    app.settle().await;
    drop(first_worker);
    // Without the messages queue, nothing is ever sent to a generated URL or address.
    let _worker = app.spawn(&mut app.command(&["worker", "--queues", "billing,payments,documents"]));
    let examples = std::env::var("HOLDFAST_EXAMPLES").unwrap_or("3".into());

    for role in ["", "guest", "user", "host", "service", "admin"] {
        let mut run = python_tool("schemathesis");
        run.args([
            "run",
            &format!("{}/openapi.json", app.anonymous.base),
            "--phases",
            "examples,fuzzing",
            "--max-examples",
            &examples,
        ]);
        run.args([
            "--checks",
            "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance",
        ]);
        run.args([
            "--generation-deterministic",
            "--suppress-health-check",
            "all",
            "--request-timeout",
            "120",
            "--warnings",
            "off",
        ]);
        // Whatever waits for a job after it would run out of time.
        run.args(["--exclude-operation-id", "pauseQueue"]);
        if !role.is_empty() {
            run.args([
                "--header",
                &format!("Authorization: Bearer {}", app.signed_in("host", role).await.token.unwrap()),
            ]);
        }
        let report = run.current_dir(app.dir.path()).env("NO_PROXY", "127.0.0.1").output().unwrap();
        assert!(
            report.status.success(),
            "as {role:?}: {}{}",
            String::from_utf8_lossy(&report.stdout),
            String::from_utf8_lossy(&report.stderr)
        );
    }
    // Before the final check starts a worker that takes every queue.
    app.execute("DELETE FROM webhook_endpoints").await.unwrap();
}
