//! A client from another generator.

use crate::harness::*;

#[tokio::test]
async fn openapi_python_client_has_no_warning_and_bills_a_call() {
    let app = TestApp::start().await;
    let (root, config) = (env!("CARGO_MANIFEST_DIR"), app.dir.path().join("config.yml"));
    // Its hooks only format what it wrote.
    std::fs::write(&config, "post_hooks: []").unwrap();
    let mut generate = python_tool("openapi-python-client");
    generate.args([
        "generate",
        "--fail-on-warning",
        "--meta",
        "none",
        "--path",
        &format!("{root}/openapi/openapi.json"),
        "--config",
    ]);
    let generated = generate.arg(config).current_dir(app.dir.path()).output().unwrap();
    assert!(
        generated.status.success(),
        "{}{}",
        String::from_utf8_lossy(&generated.stdout),
        String::from_utf8_lossy(&generated.stderr)
    );
    app.save_card(&app.signed_in("guest", "guest").await, "pm_card_visa").await;

    let mut bill = python_tool("python");
    bill.args([&format!("{root}/tests/client/bill_a_call.py"), app.admin.token.as_deref().unwrap()]);
    let billed = bill.envs(&app.env).env("PYTHONPATH", app.dir.path()).env("NO_PROXY", "127.0.0.1").output().unwrap();

    assert_eq!(
        String::from_utf8_lossy(&billed.stdout),
        "completed 72.0 succeeded 72.0\n",
        "{}",
        String::from_utf8_lossy(&billed.stderr)
    );
}
