//! Account links, and the page that stands in for Stripe's hosted onboarding.

use std::sync::Arc;

use poem::web::{Data, Html, Path, Redirect};
use poem::{Endpoint, IntoResponse, Response, get, handler};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::error::Result;
use super::params::Params;
use super::world::World;
use crate::Shared;

const LINK_LASTS: i64 = 300;

#[derive(Clone, Deserialize, Serialize)]
pub struct Link {
    account: String,
    refresh_url: String,
    return_url: String,
    expires_at: i64,
    opened: bool,
}

impl World {
    pub fn create_account_link(&mut self, params: &mut Params) -> Result {
        let (account, refresh_url, return_url) =
            (params.required("account")?, params.required("refresh_url")?, params.required("return_url")?);
        params.choice("type", &["account_onboarding", "account_update"])?;
        params.finish()?;
        self.tables.accounts.get(&account).map_err(|error| error.in_parameter("account"))?;
        let (id, expires_at) = (self.new_id("link"), self.now + LINK_LASTS);
        self.tables.account_links.put(&id, Link { account, refresh_url, return_url, expires_at, opened: false });
        Ok(
            json!({ "object": "account_link", "created": self.now, "expires_at": expires_at, "url": format!("{}/onboarding/{id}", self.url) }),
        )
    }
}

pub fn page() -> impl Endpoint {
    get(open).post(finish)
}

/// A link opens once, and for five minutes. After that it leads to `refresh_url`.
#[handler]
fn open(sandbox: Data<&Arc<Shared>>, Path(id): Path<String>) -> poem::Result<Response> {
    sandbox.stripe.change(|world| {
        let now = world.now;
        let link = world.tables.account_links.get_mut(&id)?;
        if std::mem::replace(&mut link.opened, true) || now > link.expires_at {
            return Ok(Redirect::see_other(&link.refresh_url).into_response());
        }
        Ok(Html(include_str!("onboarding.html").replace("{account}", &link.account)).into_response())
    })
}

#[handler]
fn finish(sandbox: Data<&Arc<Shared>>, Path(id): Path<String>) -> poem::Result<Redirect> {
    sandbox.stripe.change(|world| {
        let link = world.tables.account_links.get(&id)?.clone();
        if !link.opened && world.now > link.expires_at {
            return Ok(Redirect::see_other(link.refresh_url));
        }
        world.tables.account_links.get_mut(&id)?.opened = true;
        world.change_account(&link.account, |account| account.verified = true)?;
        Ok(Redirect::see_other(link.return_url))
    })
}
