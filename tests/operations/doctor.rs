//! `holdfast doctor`, as an operator runs it.

use crate::harness::*;

type Settings<'a> = &'a [(&'a str, &'a str)];

/// The exit code, and the lines that say what failed, each with its remedy.
async fn doctor(app: &TestApp, args: &[&str], settings: Settings<'_>) -> (i32, String, Vec<String>) {
    let mut command = app.command(&[&["doctor"], args].concat());
    command.envs(settings.iter().copied());
    let run = tokio::task::spawn_blocking(move || command.output().unwrap()).await.unwrap();
    let printed = String::from_utf8([run.stdout, run.stderr].concat()).unwrap();
    assert!(!["sk_test_", "sk_live_", "whsec_", "hunter22"].iter().any(|secret| printed.contains(secret)), "{printed}");
    let lines: Vec<&str> = printed.lines().collect();
    let failed = lines
        .windows(2)
        .filter_map(|pair| Some(format!("{} {}", pair[0].strip_prefix("FAILED")?.trim(), pair[1].trim())));
    (run.status.code().unwrap(), printed.clone(), failed.collect())
}

#[tokio::test]
async fn a_plain_doctor_checks_everything_and_changes_nothing() {
    let app = TestApp::start().await;
    let journal = || std::fs::read(app.dir.path().join("data/stripe.jsonl")).unwrap();
    let before = journal();

    let (code, printed, _) = doctor(&app, &[], &[]).await;

    assert_eq!(code, 0, "{printed}");
    for line in [
        "PostgreSQL",
        "Redis",
        "storage",
        "mail",
        "login keys",
        "key",
        "permissions",
        "Connect",
        "webhooks",
        "schedule",
        "currencies",
    ] {
        assert!(printed.contains(&format!("{line}: ")), "{line} in {printed}");
    }
    assert_eq!((journal(), std::fs::read_dir(app.dir.path().join("data/storage")).unwrap().count()), (before, 0));
}

#[tokio::test]
async fn the_exercise_passes_and_leaves_no_hold_and_a_clean_audit() {
    for behaviour in [
        json!({}),
        json!({ "settles": ["eur"] }),
        json!({ "country": "AU" }),
        json!({ "country": "JP", "settles": ["jpy"] }),
    ] {
        let app = TestApp::start().await;
        app.stripe_behaves(behaviour).await;

        let (code, printed, _) = doctor(&app, &["--exercise"], &[]).await;

        assert_eq!((code, printed.lines().filter(|line| line.starts_with("held")).count()), (0, 24), "{printed}");
        let intents = app.stripe.all("payment_intents").await;
        let open =
            intents.into_iter().filter(|intent| intent["status"] != "succeeded" && intent["status"] != "canceled");
        assert_eq!(rows(&open.collect(), "status amount"), ["processing 1000"], "only the bank debit takes days");
        assert_eq!((app.transfers().await.len(), app.stripe.all("refunds").await.len()), (2, 1));
        assert_eq!((app.stripe.all("accounts").await.len(), app.audit()), (0, "0 differences\n".into()));
    }
}

#[tokio::test]
async fn the_exercise_pays_nobody_where_it_has_no_test_bank() {
    let app = TestApp::start().await;
    app.stripe_behaves(json!({ "country": "SG" })).await;

    let (code, printed, _) = doctor(&app, &["--exercise"], &[]).await;

    assert!(code == 0 && printed.contains("not tried: there are no test values for SG"), "{printed}");
}

#[tokio::test]
async fn the_exercise_refuses_a_live_key() {
    let app = TestApp::start().await;

    let (code, printed, _) = doctor(&app, &["--exercise"], &[("STRIPE_SECRET_KEY", "sk_live_123456")]).await;

    assert!(code != 0 && printed.contains("refuses a live"), "{printed}");
}

#[tokio::test]
async fn each_fault_is_named_with_its_remedy_and_hides_no_other() {
    let app = TestApp::start().await;
    // The sandbox answers there, and is none of these.
    let elsewhere = app.env["SANDBOX_URL"].trim_start_matches("http://").to_owned();
    let (bucket, database) =
        (format!("http://{elsewhere}"), format!("postgres://u:hunter22@{elsewhere}/x?sslmode=require"));
    let s3 = [
        ("STORAGE_URL", "s3://bucket"),
        ("AWS_ENDPOINT", &bucket),
        ("AWS_ACCESS_KEY_ID", "id"),
        ("AWS_SECRET_ACCESS_KEY", "hunter22"),
    ];
    let cases: [(Settings<'_>, &[&str]); 6] = [
        (&[("STRIPE_SECRET_KEY", "sk_test_wrong")], &["Stripe key: Stripe answers 401", "Set STRIPE_SECRET_KEY"]),
        (
            &[("HOLDFAST_URL", "https://pay.example.com")],
            &["no enabled endpoint for your account", "https://pay.example.com/v1/stripe/webhook"],
        ),
        (&[("STRIPE_WEBHOOK_SECRET", "whsec_only")], &["Put both secrets"]),
        (&s3, &["storage: cannot write", "STORAGE_URL"]),
        (&[("DATABASE_URL", &database)], &["PostgreSQL: cannot connect", "correct DATABASE_URL"]),
        (&[("JWT_JWKS_URL", &format!("{bucket}/nothing"))], &["login keys: ", "JWT_JWKS_URL"]),
    ];
    for (settings, words) in cases {
        let (code, printed, failed) = doctor(&app, &["--exercise"], settings).await;

        assert!(code == 1 && failed.len() == 1 && words.iter().all(|word| failed[0].contains(word)), "{printed}");
        assert!(printed.contains("Stripe currencies: "), "{printed}");
    }
    app.reconcile().await;
}

#[tokio::test]
async fn a_missing_permission_is_named_and_the_exercise_still_leaves_no_hold() {
    let app = TestApp::start().await;
    let lacks = |method: &str, permission: &str| json!({ "status": 403, "method": method, "message": format!("sk_test_****box needs '{permission}'.") });
    app.refuse("/disputes", lacks("GET", "rak_dispute_read")).await;
    app.refuse("/capture", lacks("POST", "rak_payment_intent_write")).await;

    let (code, printed, failed) = doctor(&app, &["--exercise"], &[]).await;

    assert!(
        code == 1 && failed[0].contains("cannot read Payment Disputes") && failed[0].contains("rak_dispute_read"),
        "{printed}"
    );
    assert!(failed[1].contains("captured") && failed[1].contains("rak_payment_intent_write"), "{printed}");
    let intents = app.stripe.all("payment_intents").await;
    assert!(
        intents.iter().filter(|intent| intent["capture_method"] == "manual").all(|hold| hold["status"] == "canceled")
    );
    assert_eq!(app.findings().await, [""; 0]);
    app.relent("/disputes").await;
}

#[tokio::test]
async fn missing_events_and_automatic_payouts_are_named() {
    let app = TestApp::start().await;
    let stripe = serve(&app, async |stripe, request| {
        let answer = forward(&stripe, request).await;
        let (status, body) = (answer.status(), answer.into_body().into_string().await.unwrap());
        let body = body.replace(r#"["*"]"#, r#"["charge.succeeded"]"#).replace("manual", "daily");
        poem::Response::builder().status(status).body(body)
    });

    let (_, printed, failed) = doctor(&app, &[], &[("STRIPE_API_BASE", &stripe.await)]).await;

    assert!(failed.len() == 2 && failed[0].contains("refund.failed") && failed[1].contains("to manual"), "{printed}");
}

#[tokio::test]
async fn a_live_key_is_asked_for_nothing_that_only_test_mode_has() {
    let app = TestApp::start().await;
    let stripe = serve(&app, async |stripe, mut request| {
        if request.uri().path().contains("pm_card_") {
            let error = json!({ "error": { "type": "invalid_request_error", "message": "That is a test id." } });
            return poem::Response::builder().status(poem::http::StatusCode::BAD_REQUEST).body(error.to_string());
        }
        request.headers_mut().insert("Authorization", "Bearer sk_test_sandbox".parse().unwrap());
        forward(&stripe, request).await
    });
    let keys = [("STRIPE_SECRET_KEY", "sk_live_1"), ("STRIPE_PUBLISHABLE_KEY", "pk_live_1")];

    let (code, printed, _) = doctor(&app, &[], &[&keys[..], &[("STRIPE_API_BASE", &stripe.await)]].concat()).await;

    assert!(code == 0 && printed.contains("a live key"), "{printed}");
}
