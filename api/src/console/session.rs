//! Signing in and out.

use askama::Template;
use poem::http::header;
use poem::web::Redirect;
use poem::{IntoResponse, Request, Response, handler};

use super::{Page, Visit};
use crate::edge::auth::session::{COOKIE, LONGEST_SECONDS, admin_of, close, open_for};
use crate::edge::{ApiError, Result, State, audit_log, auth};

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignIn {
    message: String,
}

pub(super) fn sign_in_page(message: String) -> Result<Page> {
    Page::new("Sign in", SignIn { message })
}

#[handler]
pub(super) async fn sign_in(app: State<'_>, request: &Request, form: Vec<u8>) -> Result<Response> {
    if request.header("Sec-Fetch-Site").is_some_and(|site| !matches!(site, "same-origin" | "none")) {
        return Err(ApiError::forbidden("Sign in from the console's own page."));
    }
    let caller = auth::identify(&app, field(&form, "token").trim()).await?;
    if !caller.is_staff() {
        return Err(ApiError::unauthorized("That token is neither an admin's nor support's."));
    }
    let entry = audit_log::begin(&app.db, &caller.account, audit_log::action_of(request), b"", "").await?;
    let response = enter(request, &open_for(&app.db, &caller).await?, LONGEST_SECONDS);
    audit_log::finish(&app.db, entry, response.status()).await;
    Ok(response)
}

/// The link that `holdfast dev` prints carries a session that it has opened.
#[handler]
pub(super) async fn follow_link(app: State<'_>, request: &Request) -> Result<Response> {
    let secret = field(request.uri().query().unwrap_or_default().as_bytes(), "session");
    if secret.is_empty() {
        return Ok(sign_in_page(String::new())?.into_response());
    }
    admin_of(&app.db, &secret).await?;
    Ok(enter(request, &secret, LONGEST_SECONDS))
}

#[handler]
pub(super) async fn sign_out(visit: Visit, request: &Request) -> Result<Response> {
    close(&visit.app.db, request).await?;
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

fn field(form: &[u8], name: &str) -> String {
    url::form_urlencoded::parse(form)
        .find(|(found, _)| found == name)
        .map(|(_, value)| value.into())
        .unwrap_or_default()
}
