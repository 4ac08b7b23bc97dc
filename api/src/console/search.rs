use askama::Template;
use billing::Choices;
use billing::reports::{self, Found, FoundType};
use poem::web::Redirect;
use poem::{IntoResponse, Response, handler};

use super::Visit;
use super::show::Snippet;
use crate::edge::Result;

#[derive(Template)]
#[template(path = "search.html")]
struct Results {
    found: Vec<Found>,
}

fn link(found: &Found) -> Snippet {
    let label = Snippet::new("text", &found.label);
    match found.kind {
        FoundType::Account => label.to("/accounts", &[("id", &found.id)]),
        kind => label.to(&format!("/{}s/{}", kind.word(), found.id), &[]),
    }
}

#[handler]
pub async fn show(visit: Visit) -> Result<Response> {
    let words: String = visit.get("q").trim().chars().take(255).collect();
    let found = reports::find(&visit.app.db, &words).await?;
    Ok(match &found[..] {
        [only] => Redirect::see_other(link(only).href).into_response(),
        _ => visit.page(format!("Search for {words}"), Results { found })?.into_response(),
    })
}
