//! Tokens in the shapes that hosted logins give them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use jsonwebtoken::{Algorithm, EncodingKey, Header};

use crate::harness::*;

const SECRET: &str = "0123456789abcdef0123456789abcdef";

type Settings<'a> = &'a [(&'a str, &'a str)];

/// An API with settings of its own, and a login that signs for it.
struct Login {
    api: Client,
    header: Header,
    key: EncodingKey,
    _process: Process,
}

impl Login {
    async fn start(app: &TestApp, settings: Settings<'_>) -> Self {
        let (_process, url) = app.api(settings).await;
        let key = EncodingKey::from_ec_pem(&std::fs::read(app.dir.path().join("data/login-key.pem")).unwrap()).unwrap();
        Self { api: app.anonymous.at(&url), header: Header::new(Algorithm::ES256), key, _process }
    }

    fn token(&self, mut claims: Value) -> String {
        let usual = json!({ "sub": "buyer", "iss": "holdfast-sandbox", "exp": chrono::Utc::now().timestamp() + 600 });
        for (name, value) in usual.as_object().unwrap() {
            claims.as_object_mut().unwrap().entry(name).or_insert(value.clone());
        }
        jsonwebtoken::encode(&self.header, &claims, &self.key).unwrap()
    }

    /// Told by what the token may do, or why it is refused.
    async fn role(&self, claims: Value) -> String {
        let who = self.api.bearing(&self.token(claims));
        let change = who.post("/v1/admin/jobs", json!({})).await;
        let may = async |path| who.get(path).await.status == 200;
        match change.status {
            401 => return change.error(),
            400 => "admin",
            _ if may("/v1/admin/jobs").await => "support",
            _ if may("/v1/events").await => "service",
            _ if may("/v1/payments/earnings").await => "host",
            _ => "user",
        }
        .into()
    }
}

/// The settings of a row in the docs' table, so that what is tried is what is written.
fn documented(login: &str) -> Vec<(&'static str, &'static str)> {
    let row = include_str!("../../docs/logins.md").lines().find(|line| line.starts_with(&format!("| {login} |")));
    let mut settings: Vec<_> = row.unwrap().split('`').filter_map(|code| code.split_once('=')).collect();
    settings.retain(|(name, _)| name.starts_with("JWT_"));
    settings
}

#[tokio::test]
async fn each_documented_login_makes_a_host() {
    let app = TestApp::start().await;
    for (login, claims) in [
        ("Supabase", json!({ "aud": "authenticated", "role": "authenticated", "app_metadata": { "role": "host" } })),
        (
            "Keycloak",
            json!({ "aud": "account", "azp": "CLIENT_ID", "realm_access": { "roles": ["offline_access", "host"] } }),
        ),
        ("Entra", json!({ "aud": "CLIENT_ID", "roles": ["Task.Read", "Host"] })),
        ("Cognito", json!({ "client_id": "CLIENT_ID", "token_use": "access", "cognito:groups": ["hosts"] })),
        ("Auth0", json!({ "aud": ["API_ID", "https://t.example/userinfo"], "https://example.com/roles": ["host"] })),
        ("Clerk", json!({ "azp": "https://app.example.com", "metadata": { "role": "host" } })),
    ] {
        assert_eq!(Login::start(&app, &documented(login)).await.role(claims).await, "host", "{login}");
    }
}

#[tokio::test]
async fn a_token_has_only_the_power_that_the_settings_give_it() {
    let app = TestApp::start().await;
    let map = ("JWT_ROLE_MAP", "creator=host, staff=admin,help=Support,bot=service");
    let unprivileged = ("JWT_PRIVILEGED_ROLES", "false");
    let claimed = [
        json!("admin"),
        json!("support"),
        json!(["admin"]),
        json!(["creator", "staff"]),
        json!(["help", "host"]),
        json!(["help", "bot"]),
    ];
    let cases: [(Settings<'_>, &str); 5] = [
        (&[], "admin user user user user user"),
        (&[("JWT_ROLE_CLAIM", "role")], "admin user admin user host user"),
        (&[map], "user user user admin support service"),
        (&[unprivileged], "user user user user user user"),
        (&[map, unprivileged], "user user user host host user"),
    ];
    for (settings, expected) in cases {
        let (login, mut roles) = (Login::start(&app, settings).await, Vec::new());
        for role in &claimed {
            roles.push(login.role(json!({ "aud": "holdfast", "role": role })).await);
        }
        assert_eq!(roles.join(" "), expected, "{settings:?}");
    }
}

#[tokio::test]
async fn times_may_have_fractions_and_the_audience_may_be_one_of_several() {
    let app = TestApp::start().await;
    let login = Login::start(&app, &[("JWT_AUDIENCE_CLAIM", "azp"), ("JWT_AUDIENCE", "web, app")]).await;
    let in_seconds = |seconds| format!("{}.25", chrono::Utc::now().timestamp() + seconds).parse::<Value>().unwrap();
    for (claims, outcome) in [
        (json!({ "azp": "app", "exp": in_seconds(600), "nbf": in_seconds(-1), "iat": in_seconds(-1) }), "user"),
        (json!({ "azp": "app", "exp": in_seconds(-600) }), "has expired"),
        (json!({ "azp": "app", "nbf": in_seconds(600) }), "is not valid yet"),
        (json!({ "azp": "app", "exp": "never" }), "needs a number as its exp"),
        (json!({ "azp": "other", "aud": "web" }), "is for another audience"),
        (json!({ "aud": "web" }), "lacks the claim azp"),
    ] {
        assert_eq!(login.role(claims).await.trim_start_matches("401 unauthorized the token "), outcome);
    }
}

#[tokio::test]
async fn a_shared_secret_or_an_ed25519_key_signs_too() {
    let (app, host) = (TestApp::start().await, json!({ "aud": "holdfast", "role": "host" }));
    let pair = rcgen::KeyPair::generate_for(&rcgen::PKCS_ED25519).unwrap();
    let mut edwards = Login::start(&app, &[("JWT_JWKS_URL", ""), ("JWT_PUBLIC_KEY", &pair.public_key_pem())]).await;
    (edwards.header.alg, edwards.key) =
        (Algorithm::EdDSA, EncodingKey::from_ed_pem(pair.serialize_pem().as_bytes()).unwrap());
    let mut shared = Login::start(&app, &[("JWT_JWKS_URL", ""), ("JWT_SECRET", SECRET)]).await;
    let mut stray = Login::start(&app, &[("JWT_SECRET", SECRET)]).await;
    assert_eq!(shared.role(host.clone()).await, "401 unauthorized the token must be signed with HS256");
    assert_eq!(stray.role(host.clone()).await, "host");
    for login in [&mut shared, &mut stray] {
        (login.header.alg, login.key) = (Algorithm::HS256, EncodingKey::from_secret(SECRET.as_bytes()).unwrap());
    }

    assert_eq!([edwards.role(host.clone()).await, shared.role(host.clone()).await], ["host"; 2]);
    assert!(stray.role(host).await.starts_with("401") && app.log().contains("JWT_SECRET is not used"));
    let short = app.command(&["api"]).envs([("JWT_JWKS_URL", ""), ("JWT_SECRET", &SECRET[1..])]).output().unwrap();
    assert!(String::from_utf8_lossy(&short.stderr).contains("JWT_SECRET: must be 32 bytes or more"));
}

#[tokio::test]
async fn a_cookie_signs_a_buyer_in_but_not_from_another_site() {
    let app = TestApp::start().await;
    let login = Login::start(&app, &[("JWT_COOKIE", "__session"), ("CORS_ORIGINS", "https://app.example.com")]).await;
    let carrying = |token: &str| login.api.header("Cookie", &format!("x__session=1; __session={token}; theme=dark"));
    let buyer = carrying(&login.token(json!({ "aud": "holdfast" })));
    let save = async |who: Client| who.post("/v1/payments/setup-intent", json!({ "email": "a@example.com" })).await;

    let purchase = app.open_purchase(&buyer.header("Origin", "https://app.example.com")).await;
    app.pay(&purchase, "pm_card_visa").await;

    let history = buyer.header("Origin", "https://app.example.com").get("/v1/payments/history").await;
    assert_eq!(history.header("Access-Control-Allow-Credentials"), "true");
    assert_eq!(rows(&history["data"], "id"), [purchase.id]);
    assert!(save(buyer.header("Origin", &login.api.base)).await.status < 300);
    for stranger in [buyer.clone(), buyer.header("Origin", "https://example.org"), buyer.header("Origin", "null")] {
        assert!(save(stranger).await.error().starts_with("403 forbidden Origin: "));
    }
    assert_eq!(save(carrying("stale").header("Origin", &login.api.base)).await.status, 401);
    assert!(save(carrying("stale").bearing(app.service.token.as_ref().unwrap())).await.status < 300);
    assert_eq!(buyer.at(&app.anonymous.base).get("/v1/payments/history").await.status, 401);
}

#[tokio::test]
async fn a_known_key_serves_while_the_key_set_hangs() {
    let (app, fetches) = (TestApp::start().await, Arc::new(AtomicU32::new(0)));
    let (keys, counted) = (app.anonymous.at(&app.env["JWT_JWKS_URL"]).get("").await.text(), fetches.clone());
    let url = serve(&app, move |_, _| {
        let (keys, is_first) = (keys.clone(), counted.fetch_add(1, Ordering::SeqCst) == 0);
        async move { if is_first { keys.into() } else { std::future::pending().await } }
    });
    let mut login = Login::start(&app, &[("JWT_JWKS_URL", &url.await)]).await;
    let known = app.service.at(&login.api.base);
    known.get("/v1/events").await.ok();
    login.header.kid = Some("unknown".into());
    let stranger = login.api.bearing(&login.token(json!({ "aud": "holdfast" })));
    let asking = tokio::spawn(async move {
        loop {
            stranger.get("/v1/calls").await;
            tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        }
    });
    eventually("the unknown key is asked for", async || fetches.load(Ordering::SeqCst) > 1).await;

    known.get("/v1/events").await.ok();

    assert!(!app.log().contains("could not fetch JWT_JWKS_URL"), "it waited until the fetch had given up");
    asking.abort();
}

#[tokio::test]
async fn clerk_works_from_another_host_with_no_cookie() {
    let app = TestApp::start().await;
    let origin = "https://app.example.com";
    let in_browsers = [documented("Clerk"), vec![("CORS_ORIGINS", origin)]].concat();
    let in_native_apps = vec![("JWT_AUDIENCE", "holdfast"), ("CORS_ORIGINS", origin)];
    assert!(in_browsers.iter().all(|(name, _)| *name != "JWT_COOKIE"));

    for (settings, claims) in [(in_browsers, json!({ "azp": origin })), (in_native_apps, json!({ "aud": "holdfast" }))]
    {
        let login = Login::start(&app, &settings).await;
        let page = login.api.header("Origin", origin);
        let asks = page
            .header("Access-Control-Request-Method", "POST")
            .header("Access-Control-Request-Headers", "authorization");
        let preflight = Answer::to(asks.request(reqwest::Method::OPTIONS, "/api/payments/create-intent")).await;

        assert!(preflight.header("Access-Control-Allow-Headers").to_lowercase().contains("authorization"));
        app.open_purchase(&page.bearing(&login.token(claims))).await;
    }
}
