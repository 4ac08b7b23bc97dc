//! Tokens, API keys and rate limits.

use jsonwebtoken::{Algorithm, EncodingKey, Header};

use crate::harness::*;

fn claims(changes: Value) -> Value {
    let exp = chrono::Utc::now().timestamp() + 600;
    let mut claims =
        json!({ "sub": "auth0|a b", "role": "service", "iss": "holdfast-sandbox", "aud": "holdfast", "exp": exp });
    claims.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    claims.as_object_mut().unwrap().retain(|_, value| !value.is_null());
    claims
}

#[tokio::test]
async fn a_token_is_checked_for_signature_issuer_audience_and_expiry() {
    let app = TestApp::start().await;
    let key = EncodingKey::from_ec_pem(&std::fs::read(app.dir.path().join("data/login-key.pem")).unwrap()).unwrap();
    let stranger = EncodingKey::from_ec_pem(
        rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap().serialize_pem().as_bytes(),
    )
    .unwrap();
    let sign = |changes, key| jsonwebtoken::encode(&Header::new(Algorithm::ES256), &claims(changes), key).unwrap();
    let symmetric =
        jsonwebtoken::encode(&Header::default(), &claims(json!({})), &EncodingKey::from_secret(&[7; 64]).unwrap())
            .unwrap();

    app.anonymous.bearing(&sign(json!({}), &key)).get("/v1/events").await.ok();
    for (token, problem) in [
        (sign(json!({}), &stranger), "is not signed by a known key"),
        (sign(json!({ "exp": 1000 }), &key), "has expired"),
        (sign(json!({ "exp": null }), &key), "lacks the claim exp"),
        (sign(json!({ "iss": "other" }), &key), "is from another issuer"),
        (sign(json!({ "aud": "other" }), &key), "is for another audience"),
        (sign(json!({ "aud": null }), &key), "lacks the claim aud"),
        (
            sign(json!({ "sub": "x".repeat(256) }), &key),
            "has a bad sub: it must be 1 to 255 characters, none of them NUL",
        ),
        (symmetric, "must be signed with RS256, ES256 or EdDSA"),
        ("nonsense".into(), "is neither a JWT nor an API key"),
    ] {
        let bearer = app.anonymous.bearing(&token);
        assert_eq!(bearer.get("/v1/events").await.error(), format!("401 unauthorized the token {problem}"));
        assert_eq!(bearer.post("/v1/payments/setup-intent", json!({ "email": "a@example.com" })).await.status, 401);
    }
    let unknown_role = app.anonymous.bearing(&sign(json!({ "role": "superuser" }), &key));
    assert_eq!(unknown_role.get("/v1/events").await.error(), "403 forbidden this route needs the role service");
}

#[tokio::test]
async fn an_rs256_key_can_be_given_as_pem_on_one_line() {
    let app = TestApp::start().await;
    let pair = rcgen::KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256).unwrap();
    let pem = pair.public_key_pem().replace('\n', "\\n");
    let (_api, url) = app.api(&[("JWT_JWKS_URL", ""), ("JWT_PUBLIC_KEY", &pem)]).await;
    let key = EncodingKey::from_rsa_pem(pair.serialize_pem().as_bytes()).unwrap();
    let token = jsonwebtoken::encode(&Header::new(Algorithm::RS256), &claims(json!({})), &key).unwrap();

    app.anonymous.at(&url).bearing(&token).get("/v1/events").await.ok();
    assert_eq!(app.service.at(&url).get("/v1/events").await.status, 401);
}

#[tokio::test]
async fn an_api_key_is_shown_once_and_works_until_it_is_revoked() {
    let app = TestApp::start().await;
    let run = |args| String::from_utf8(app.run(args).stdout).unwrap();
    let key = run(&["key", "create", "--role", "service", "--name", "backend"]);
    let bearer = app.anonymous.bearing(key.trim());
    bearer.get("/v1/events").await.ok();
    let listed = run(&["key", "list"]);
    assert!(listed.contains("backend") && !listed.contains(key.trim()));
    assert_eq!(
        app.number(&format!("SELECT count(*) FROM api_keys k WHERE k::text LIKE '%{}%'", &key.trim()[3..])).await,
        0
    );

    assert!(app.run(&["key", "revoke", &listed[..26]]).status.success());

    assert_eq!(bearer.get("/v1/events").await.error(), "401 unauthorized the API key is unknown or revoked");
}

#[tokio::test]
async fn users_and_addresses_are_rate_limited_and_the_service_is_not() {
    let app = Setup::new().set("RATE_LIMIT_ANONYMOUS", "2").set("RATE_LIMIT_USER", "3").start().await;
    let user = app.signed_in("user", "user").await;
    let statuses = async |who: &Client, path| {
        let mut statuses = Vec::new();
        for attempt in 0..4 {
            statuses.push(who.header("X-Forwarded-For", &format!("192.0.2.{attempt}")).get(path).await.status);
        }
        statuses
    };

    assert_eq!(statuses(&app.anonymous, "/v1/calls").await, [401, 401, 429, 429]);
    assert_eq!(statuses(&user, "/v1/calls").await, [200, 200, 200, 429]);
    assert_eq!(statuses(&app.service, "/v1/calls").await, [200; 4]);
    assert_eq!(statuses(&app.anonymous, "/healthz").await, [200; 4]);
    assert!((1..=60).contains(&user.get("/v1/calls").await.header("Retry-After").parse::<u32>().unwrap()));
    let (_api, behind_proxy) = app.api(&[("TRUSTED_PROXIES", "1")]).await;
    assert_eq!(statuses(&app.anonymous.at(&behind_proxy), "/v1/calls").await, [401; 4]);
}

#[tokio::test]
async fn a_stream_closes_when_its_token_expires() {
    let app = TestApp::start().await;
    let (call, key) = (app.call().await, std::fs::read(app.dir.path().join("data/login-key.pem")).unwrap());
    let claims = claims(json!({ "exp": chrono::Utc::now().timestamp() + 1 }));
    let token = jsonwebtoken::encode(&Header::new(Algorithm::ES256), &claims, &EncodingKey::from_ec_pem(&key).unwrap())
        .unwrap();

    let mut events = app.anonymous.bearing(&token).follow(&call).await;

    assert_eq!((events.next().await.unwrap()["status"].take(), events.next().await), ("active".into(), None));
}
