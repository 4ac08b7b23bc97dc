//! The admin console.

use crate::harness::*;

async fn park_a_job(app: &TestApp) -> String {
    app.execute(
        "INSERT INTO jobs (id, kind, key, queue, args, state, run_at, attempts, max_attempts, errors, finished_at)
         VALUES ('01ARZ3NDEKTSV4RRFFQ69G5FAV', 'clean_up', 'clean_up:all', 'payments', '{}', 'failed', billing_now(), 3, 3,
                 with_error('[]', 3, 'a made-up failure'), billing_now())",
    )
    .await
    .unwrap();
    "01ARZ3NDEKTSV4RRFFQ69G5FAV".into()
}

fn between<'a>(text: &'a str, start: &str, end: char) -> &'a str {
    text.split_once(start).unwrap_or_else(|| panic!("no {start} in {text}")).1.split(end).next().unwrap()
}

pub async fn sign_in(app: &TestApp, token: &str) -> Client {
    let answer = app.anonymous.form("/admin/sign-in", &[("token", token)]).await;
    app.anonymous.header("Cookie", answer.header("Set-Cookie").split(';').next().unwrap())
}

#[tokio::test]
async fn an_admin_does_each_everyday_task_in_four_clicks_and_a_confirmation() {
    needs("chromium");
    let app = TestApp::start().await;
    app.service.put("/v1/accounts/guest", json!({ "name": "Example Guest", "email": "guest@example.com" })).await.ok();
    app.example_call().await;
    app.banked_host("host").await;
    app.service
        .put("/v1/products/MERCH/1", json!({ "seller_id": "seller", "title": "Shirt", "amount": 100 }))
        .await
        .ok();
    for name in ["<script>alert(1)</script>", "A disputer"] {
        let purchase =
            app.check_out(&app.anonymous, json!({ "payFor": "MERCH", "payForId": "1", "buyerName": name })).await;
        app.pay(&purchase, if name == "A disputer" { "pm_card_createDispute" } else { "pm_card_visa" }).await;
    }
    app.pay(&app.open_offer(json!({})).await.1, "pm_card_visa").await;
    let stuck = app.call().await;
    app.advance(minutes(2)).await;
    let job = park_a_job(&app).await;

    app.script("tests/node/console.ts", &[app.admin.token.as_deref().unwrap(), &job]);

    app.settle().await;
    assert_eq!(
        rows(&app.stripe.all("refunds").await.into(), "amount")
            .iter()
            .map(|minor| minor.parse::<i64>().unwrap())
            .sum::<i64>(),
        7200
    );
    assert_eq!(
        (app.stripe.holds(&stuck).await, app.transfers().await),
        (vec!["captured 600 of 3000".into()], vec!["1000 0".into()])
    );
    assert_eq!(rows(&app.stripe.all("disputes").await.into(), "evidence/uncategorized_text"), ["It was delivered."]);
    assert_eq!(
        app.number("SELECT count(*) FROM audit_log WHERE action LIKE '%/actions/%' AND reason IS NULL").await,
        0
    );
}

#[tokio::test]
async fn every_page_of_the_demo_fits_a_phone_and_is_accessible() {
    needs("chromium");
    let app = Setup::flags(&["--demo", "--frozen-clock"]).set("LOG_LEVEL", "warn").start().await;

    app.script("tests/node/console-looks.ts", &[app.admin.token.as_deref().unwrap()]);

    let [ours, hledgers] = app.trial_balances("usd").await;
    assert_eq!((ours, app.summary_gaps("").await), (hledgers, [0, 0]));
}

#[tokio::test]
async fn support_reads_the_pages_and_every_form_refuses_it() {
    let app = TestApp::start().await;
    let support = sign_in(&app, app.support().await.token.as_deref().unwrap()).await;
    let page = support.get("/admin").await.text();
    let form = [
        ("csrf", between(&page, "name=\"csrf\" value=\"", '"')),
        ("operation", "01ARZ3NDEKTSV4RRFFQ69G5FAV"),
        ("id", "x"),
    ];
    let source = include_str!("../../api/src/console/actions/mod.rs");
    let actions: Vec<&str> = between(source, "\nactions! {", '}').split('"').skip(1).step_by(2).collect();

    assert!(actions.contains(&"refund") && actions.contains(&"dismiss"));
    for action in actions {
        assert_eq!(support.form(&format!("/admin/actions/{action}"), &form).await.status, 403, "{action}");
    }
    assert_eq!(
        [support.get("/admin/reports").await.status, support.get("/admin/reports/earners").await.status],
        [200, 403]
    );
    assert_eq!([support.form("/admin/sign-out", &form).await.status, support.get("/admin").await.status], [303, 401]);
}

#[tokio::test]
async fn a_confirmation_is_safe_to_submit_twice_and_needs_its_csrf_token() {
    let app = TestApp::start().await;
    app.banked_host("host").await;
    let admin = sign_in(&app, app.admin.token.as_deref().unwrap()).await;
    let page = admin.get("/admin/actions/advance?id=host&amount=5").await;
    assert!(page.header("Content-Security-Policy").starts_with("default-src 'none'"));
    let html = page.text();
    let (csrf, operation) =
        (between(&html, "name=\"csrf\" value=\"", '"'), between(&html, "name=\"operation\" value=\"", '"'));
    let submit = async |csrf| {
        admin
            .form(
                "/admin/actions/advance",
                &[("id", "host"), ("amount", "5"), ("csrf", csrf), ("operation", operation)],
            )
            .await
            .status
    };

    assert_eq!([submit("").await, submit("0123").await], [403, 403]);
    assert_eq!([submit(csrf).await, submit(csrf).await], [303, 303]);

    assert_eq!(app.transfers().await, ["500 0"]);
    assert_eq!(
        admin.post("/v1/admin/jobs", json!({ "kind": "reconcile" })).await.status,
        401,
        "the cookie opens only the console"
    );
    assert_eq!(app.number(&format!("SELECT count(*) FROM audit_log WHERE details LIKE '%{csrf}%'")).await, 0);
    app.settle().await;
}

#[tokio::test]
async fn only_admins_get_in_and_a_revoked_key_ends_its_session() {
    let app = TestApp::start().await;
    let key = String::from_utf8(app.run(&["key", "create", "--role", "admin"]).stdout).unwrap();
    let proxied = app.anonymous.header("X-Forwarded-Proto", "https").form("/admin/sign-in", &[("token", &key)]).await;
    assert!(proxied.header("Set-Cookie").ends_with("HttpOnly; SameSite=Lax; Secure"));
    let (admin, service) = (sign_in(&app, &key).await, sign_in(&app, app.service.token.as_deref().unwrap()).await);
    let status = async |who: &Client| who.get("/admin").await.status;
    assert_eq!([status(&admin).await, status(&service).await, status(&app.service).await], [200, 401, 403]);

    app.run(&["key", "revoke", &String::from_utf8(app.run(&["key", "list"]).stdout).unwrap()[..26]]);

    assert_eq!(status(&admin).await, 401);
    let printed_link = app.anonymous.at(between(&app.log(), "Console    ", '\n')).get("").await;
    assert_eq!(status(&app.anonymous.header("Cookie", printed_link.header("Set-Cookie"))).await, 200);
}

#[tokio::test]
async fn jobs_are_steered_by_api_and_every_action_is_logged() {
    let app = TestApp::start().await;
    let job = park_a_job(&app).await;
    let act = async |action| app.admin.post(&format!("/v1/admin/jobs/{job}/{action}"), json!({})).await;
    let parked = app.admin.get("/v1/admin/jobs?state=failed&kind=clean_up").await.ok();
    assert_eq!(rows(&parked["data"], "id errors/0/message"), [format!("{job} a made-up failure")]);

    assert_eq!(
        [act("cancel").await.ok()["state"].take(), act("retry").await.ok()["state"].take()],
        ["canceled", "scheduled"]
    );
    app.settle().await;
    assert_eq!([act("retry").await.status, act("cancel").await.status], [409, 409]);
    let forbidden = app.admin.post("/v1/admin/jobs", json!({ "kind": "send_transfer" })).await.error();
    assert!(forbidden.starts_with("400 validation_error kind: must be one of") && forbidden.contains("reconcile"));

    assert_eq!(app.number("SELECT sum(status) FROM audit_log WHERE admin_id = 'admin'").await, 200 * 2 + 409 * 2 + 400);
    assert!(app.execute("UPDATE audit_log SET admin_id = 'other'").await.is_err());
}

#[tokio::test]
async fn an_open_dispute_waits_for_you_and_a_decided_one_says_how_it_went() {
    let app = TestApp::start().await;
    let purchase = app.purchase("pm_card_visa").await;
    let badges = async |path: &str| -> Vec<String> {
        let html = app.admin.get(path).await.text();
        html.split("class=\"badge")
            .skip(1)
            .map(|badge| badge.split('<').next().unwrap().trim().replace("\">", ": "))
            .collect()
    };
    let page = format!("/admin/payments/{}", purchase.id);

    app.dispute(&purchase.intent, "needs_response").await;
    assert_eq!(badges(&page).await, ["needs-you: disputed", "needs-you: open"]);
    assert!(badges("/admin").await.contains(&"needs-you: disputed".into()));

    app.dispute(&purchase.intent, "won").await;
    assert_eq!(badges(&page).await, ["good: succeeded", "good: won"]);
}
