//! The command line.

use crate::harness::*;

fn stderr(output: std::process::Output) -> String {
    assert_eq!(output.status.code(), Some(2));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn every_bad_setting_is_named_at_once_and_no_value_is_quoted() {
    let settings =
        [("PORT", "eighty"), ("STRIPE_SECRET_KEY", "hunter2"), ("REDIS_URL", "hunter2"), ("JWT_ISSUER", "login")];

    let message = stderr(holdfast(&["api"]).envs(settings).output().unwrap());

    for name in [
        "DATABASE_URL",
        "PORT",
        "REDIS_URL",
        "STRIPE_SECRET_KEY",
        "STRIPE_PUBLISHABLE_KEY",
        "JWT_JWKS_URL",
        "JWT_AUDIENCE",
    ] {
        assert!(message.contains(&format!("\n  {name}: ")), "{name} in {message}");
    }
    assert!(!message.contains("hunter2"));
}

#[test]
fn the_committed_spec_is_the_one_that_the_code_gives() {
    let printed = holdfast(&["openapi"]).output().unwrap().stdout;
    assert!(printed == include_bytes!("../../openapi/openapi.json"), "the spec has drifted; run scripts/generate");
}

#[tokio::test]
async fn the_api_and_workers_refuse_a_schema_that_is_behind_until_it_is_migrated() {
    let app = TestApp::start().await;
    app.execute("CREATE DATABASE fresh").await.unwrap();
    let url = app.env["DATABASE_URL"].replace("/postgres?", "/fresh?");
    let run = |command| app.command(&[command]).env("DATABASE_URL", &url).output().unwrap();

    for command in ["api", "worker"] {
        assert!(stderr(run(command)).contains("run `holdfast migrate`"));
    }
    assert!(run("migrate").stdout.starts_with(b"applied 0001 clock\n"));
    assert_eq!(run("migrate").stdout, b"The database is up to date.\n");
    assert!(run("audit").status.success());
}

#[tokio::test]
async fn a_moved_clock_cannot_be_combined_with_a_live_key() {
    let app = TestApp::start().await;
    for command in ["api", "worker"] {
        let refusal = stderr(app.command(&[command]).env("STRIPE_SECRET_KEY", "sk_live_made_up").output().unwrap());
        assert!(refusal.contains("clock was moved"), "{refusal}");
    }
}

#[tokio::test]
async fn the_api_describes_itself_and_has_no_sandbox_controls() {
    let app = TestApp::start().await;

    assert_eq!(app.anonymous.get("/readyz").await.ok(), json!({ "database": true, "redis": true }));
    assert!(app.anonymous.get("/openapi.json").await.bytes == app.run(&["openapi"]).stdout);
    assert!(app.anonymous.get("/docs").await.text().contains("PaymentsError"));
    assert_eq!(app.admin.post("/sandbox/clock/advance", json!({ "seconds": 1 })).await.status, 404);
}

#[tokio::test]
async fn a_dollar_in_dotenv_stays_and_a_misspelt_name_is_warned_of() {
    let app = TestApp::start().await;
    let file = "CALL_FEE_BSP=100\nHOST=x\nSITE_NAME=pay.example.com\nHOLDFAST_URL=https://$SITE_NAME/Ca$hbox\n";
    std::fs::write(app.dir.path().join(".env"), file).unwrap();
    let run = |name| {
        let run = app.command(&[name]).env_remove("HOLDFAST_URL").current_dir(app.dir.path()).output().unwrap();
        String::from_utf8([run.stdout, run.stderr].concat()).unwrap()
    };

    for printed in [run("migrate"), run("doctor")] {
        let warnings: Vec<_> = printed.lines().filter(|line| line.contains("is not a setting")).collect();
        assert!(
            warnings.len() == 1 && warnings[0].contains("CALL_FEE_BSP") && warnings[0].contains("CALL_FEE_BPS?"),
            "{printed}"
        );
    }
    assert!(run("doctor").contains("https://pay.example.com/Ca$hbox"));
}
