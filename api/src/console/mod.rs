//! The admin console: pages rendered by the server, without any script. Each has a typed template.

mod accounts;
mod actions;
mod audit;
mod calls;
mod chart;
mod disputes;
mod documents;
mod jobs;
mod list;
mod offers;
mod overview;
mod page;
mod payments;
mod payouts;
mod products;
mod recovery;
mod reports;
mod reviews;
mod search;
mod session;
mod show;
mod status;
mod team;
mod timeline;
mod visit;

use poem::http::{HeaderValue, StatusCode, header};
use poem::{Endpoint, EndpointExt, IntoResponse, Response, Route, get, post};

use self::page::{Note, Page, SignedIn};
use self::show::Show;
use self::visit::Visit;
use crate::edge::ApiError;

const POLICY: &str =
    "default-src 'none'; style-src 'self'; img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'";

pub fn routes() -> impl Endpoint {
    let style = poem::endpoint::make_sync(|_| {
        include_str!("../../templates/console.css")
            .with_content_type("text/css")
            .with_header("Cache-Control", "max-age=600")
    });
    Route::new()
        .at("/", get(overview::show))
        .at("/console.css", get(style))
        .at("/sign-in", get(session::follow_link).post(session::sign_in))
        .at("/sign-out", post(session::sign_out))
        .at("/search", get(search::show))
        .at("/calls", get(calls::list))
        .at("/calls/:id", get(calls::show))
        .at("/calls/:id/receipt", get(documents::receipt))
        .at("/payments", get(payments::list))
        .at("/payments/:id", get(payments::show))
        .at("/offers", get(offers::list))
        .at("/offers/:id", get(offers::show))
        .at("/disputes", get(disputes::list))
        .at("/disputes/:id", get(disputes::show))
        .at("/reviews", get(reviews::list))
        .at("/reviews/blocks", get(reviews::blocked_cards))
        .at("/payouts", get(payouts::list))
        .at("/payouts/:id", get(payouts::show))
        .at("/invoices", get(documents::invoices))
        .at("/invoices/:id", get(documents::invoice))
        .at("/products", get(products::list))
        .at("/recovery", get(recovery::show))
        .at("/reports", get(reports::summary))
        .at("/reports/trial-balance", get(reports::trial_balance))
        .at("/reports/earners", get(reports::earners))
        .at("/reports/ledger", get(documents::ledger))
        .at("/team", get(team::list))
        .at("/accounts", get(accounts::show))
        .at("/jobs", get(jobs::list))
        .at("/jobs/:id", get(jobs::show))
        .at("/audit", get(audit::list))
        .at("/actions/:action", get(actions::confirm).post(actions::perform))
        .around(|routes, request| async move {
            let signed_in = SignedIn::of(&request);
            let mut response =
                routes.call(request).await.unwrap_or_else(|error| problem(ApiError::from_poem(error), signed_in));
            response.headers_mut().insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
            response.headers_mut().insert(header::REFERRER_POLICY, HeaderValue::from_static("same-origin"));
            Ok(response)
        })
}

fn problem(error: ApiError, signed_in: Option<SignedIn>) -> Response {
    let page = match error.status {
        StatusCode::UNAUTHORIZED => session::sign_in_page(error.message),
        status => Page::new(status.canonical_reason().unwrap_or("Error"), Note(error.message))
            .map(|page| page.seen_by(signed_in)),
    };
    page.map_or_else(IntoResponse::into_response, |page| page.with_status(error.status).into_response())
}
