//! The example frontend. Its bundle is committed, so that neither a build nor `holdfast dev` needs Node.

use poem::web::{Html, Redirect};
use poem::{IntoResponse, Route, get, handler};

use super::State;

pub fn mount(route: Route) -> Route {
    route
        .at("/example/", get(page))
        .at("/example/bundle.js", get(script))
        .at("/example/style.css", get(style))
        .at("/example", get(moved))
        .at("/playground", get(moved))
}

#[handler]
fn page(sandbox: State<'_>) -> Html<String> {
    Html(include_str!("../../../openapi/examples/frontend/index.html").replace("{api}", &sandbox.api_url))
}

#[handler]
fn script() -> impl IntoResponse {
    include_str!("../../../openapi/examples/frontend/bundle.js").with_content_type("text/javascript")
}

#[handler]
fn style() -> impl IntoResponse {
    include_str!("../../../openapi/examples/frontend/style.css").with_content_type("text/css")
}

#[handler]
fn moved() -> Redirect {
    Redirect::temporary("/sandbox/example/")
}
