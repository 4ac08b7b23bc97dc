use askama::Template;
use billing::reports;
use poem::web::Redirect;
use poem::{IntoResponse, Response, handler};

use super::Visit;
use super::show::Snippet;
use crate::edge::Result;

#[derive(Template)]
#[template(path = "search.html")]
struct Results {
    found: Vec<(String, Snippet)>,
}

#[handler]
pub async fn show(visit: Visit) -> Result<Response> {
    let link = |(table, id): (String, String)| {
        let link = match table.as_str() {
            "accounts" => Snippet::new("text", &id).to("/accounts", &[("id", &id)]),
            _ => Snippet::new("code", &id).to(&format!("/{table}/{id}"), &[]),
        };
        (table.trim_end_matches('s').to_owned(), link)
    };
    let found: Vec<_> = reports::search(&visit.app.db, visit.get("q").trim()).await?.into_iter().map(link).collect();
    Ok(match &found[..] {
        [(_, only)] => Redirect::see_other(&only.href).into_response(),
        _ => visit.page(format!("Search for {}", visit.get("q")), Results { found })?.into_response(),
    })
}
