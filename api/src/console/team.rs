use askama::Template;
use poem::handler;

use super::list::Filters;
use super::show::parts;
use super::status::Tone;
use super::{Page, Show, Visit};
use crate::edge::Result;
use crate::edge::auth::keys::{self, KeyRecord};

#[derive(Template)]
#[template(path = "tables/keys.html")]
struct KeyTable(Vec<KeyRecord>);

parts!(KeyTable);

#[handler]
pub async fn list(visit: Visit) -> Result<Page> {
    let (mut keys, words) = (keys::list(&visit.app.db).await?, visit.get("words").trim().to_lowercase());
    keys.retain(|key| format!("{} {}", key.name, key.role).to_lowercase().contains(&words));
    Filters::new(&visit, "/team").input("Name or role", "words", "text").over("Team and keys", 0, KeyTable(keys))
}
