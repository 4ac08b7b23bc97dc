//! Signing in. A session is a random secret in a cookie, of which only the digest is stored.

use billing::AccountId;
use poem::http::header;
use poem::web::Redirect;
use poem::{IntoResponse, Request, Response, handler};
use sha2::{Digest, Sha256};
use sqlx::PgPool;

use super::Visit;
use super::view::{Form, Page, Section};
use crate::State;
use crate::edge::audit_log;
use crate::edge::auth::{self, Caller, Role};
use crate::edge::error::{ApiError, Result};

const COOKIE: &str = "holdfast_admin";
const LONGEST_SECONDS: i64 = 12 * 3600;

/// Starts a session that ends by `expires` (Unix time), and returns its secret.
pub async fn open(db: &PgPool, admin: &AccountId, expires: Option<i64>) -> sqlx::Result<String> {
    let secret = hex::encode(rand::random::<[u8; 32]>());
    let expires = expires.unwrap_or(i64::MAX).min(chrono::Utc::now().timestamp() + LONGEST_SECONDS);
    sqlx::query!(
        "INSERT INTO admin_sessions VALUES ($1, $2, to_timestamp($3::bigint))",
        digest(&secret),
        admin as _,
        expires
    )
    .execute(db)
    .await?;
    Ok(secret)
}

pub(crate) async fn identify(db: &PgPool, request: &Request) -> Option<Result<Caller>> {
    Some(admin_of(db, cookie(request)?).await)
}

async fn admin_of(db: &PgPool, secret: &str) -> Result<Caller> {
    let account = sqlx::query_scalar!(
        r#"SELECT admin_id AS "id: AccountId" FROM admin_sessions WHERE digest = $1 AND expires_at > now()
           AND NOT EXISTS (SELECT FROM api_keys WHERE id = admin_id AND revoked_at IS NOT NULL)"#,
        digest(secret),
    );
    let account = account.fetch_optional(db).await?.ok_or_else(|| ApiError::unauthorized("Your session has ended."))?;
    Ok(Caller::plain(account, Role::Admin))
}

/// Only a page of this session knows it. A request with a bearer token needs none.
pub(super) fn csrf_token(request: &Request) -> String {
    let session = cookie(request).filter(|_| auth::bearer(request).is_none());
    session.map(|secret| hex::encode(digest(&format!("csrf {secret}")))).unwrap_or_default()
}

pub(super) fn sign_in_page(message: &str) -> Page {
    let inputs = vec![("Admin token or API key", "token", "password", String::new())];
    let form =
        Form { action: "/admin/sign-in".into(), method: "post", hidden: Vec::new(), inputs, submit: "Sign in".into() };
    Page::new("Sign in").with(Section::note(message).form(form))
}

#[handler]
pub(super) async fn sign_in(app: State<'_>, request: &Request, form: Vec<u8>) -> Result<Response> {
    if request.header("Sec-Fetch-Site").is_some_and(|site| !matches!(site, "same-origin" | "none")) {
        return Err(ApiError::forbidden("Sign in from the console's own page."));
    }
    let caller = auth::identify(&app, field(&form, "token").trim()).await?;
    if caller.role != Role::Admin {
        return Err(ApiError::unauthorized("That token is not an admin's."));
    }
    let entry = audit_log::begin(&app.db, &caller.account, audit_log::action_of(request), b"", "").await?;
    let response = enter(request, &open(&app.db, &caller.account, caller.expires).await?, LONGEST_SECONDS);
    audit_log::finish(&app.db, entry, response.status()).await;
    Ok(response)
}

/// The link that `holdfast dev` prints carries a session that it has opened.
#[handler]
pub(super) async fn follow_link(app: State<'_>, request: &Request) -> Result<Response> {
    let secret = field(request.uri().query().unwrap_or_default().as_bytes(), "session");
    if secret.is_empty() {
        return Ok(sign_in_page("").into_response());
    }
    admin_of(&app.db, &secret).await?;
    Ok(enter(request, &secret, LONGEST_SECONDS))
}

#[handler]
pub(super) async fn sign_out(visit: Visit, request: &Request) -> Result<Response> {
    sqlx::query!("DELETE FROM admin_sessions WHERE digest = $1", digest(cookie(request).unwrap_or_default()))
        .execute(&visit.app.db)
        .await?;
    Ok(enter(request, "", 0))
}

fn enter(request: &Request, secret: &str, seconds: i64) -> Response {
    // Some browsers drop a `Secure` cookie from plain HTTP even on loopback. A proxy's request is never local.
    let host = request.header("Host").unwrap_or_default();
    let is_local = matches!(host.rsplit_once(':').map_or(host, |(name, _)| name), "localhost" | "127.0.0.1" | "[::1]")
        && !request.headers().keys().any(|name| name.as_str().contains("forwarded"));
    let cookie = format!(
        "{COOKIE}={secret}; Path=/admin; Max-Age={seconds}; HttpOnly; SameSite=Lax{}",
        if is_local { "" } else { "; Secure" }
    );
    Redirect::see_other("/admin").with_header(header::SET_COOKIE, cookie).into_response()
}

fn cookie(request: &Request) -> Option<&str> {
    let pairs = request
        .headers()
        .get_all(header::COOKIE)
        .iter()
        .filter_map(|value| value.to_str().ok())
        .flat_map(|value| value.split(';'));
    pairs.filter_map(|pair| pair.trim().strip_prefix(COOKIE)?.strip_prefix('=')).next()
}

fn field(form: &[u8], name: &str) -> String {
    url::form_urlencoded::parse(form)
        .find(|(found, _)| found == name)
        .map(|(_, value)| value.into())
        .unwrap_or_default()
}

fn digest(secret: &str) -> Vec<u8> {
    Sha256::digest(secret).to_vec()
}
