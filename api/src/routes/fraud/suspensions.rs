use jobs::actions;
use poem_openapi::param::Path;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Admin;
use crate::edge::{App, Result, State};
use crate::routes::Tag;
use crate::wire::Account;

#[derive(Object)]
struct Suspension {
    account_id: String,
    suspended: bool,
}

pub struct SuspensionRoutes;

#[OpenApi(tag = "Tag::Fraud")]
impl SuspensionRoutes {
    /// Suspend an account
    ///
    /// For an admin. It starts nothing as payer or earner, and none of its money leaves. Its live calls end now, and its
    /// open checkouts are cancelled. It can still read, and be refunded. It gets no e-mail.
    #[oai(path = "/v1/admin/accounts/:id/suspend", method = "post", operation_id = "suspendAccount")]
    async fn suspend(&self, _caller: Admin, app: State<'_>, id: Path<Account>) -> Result<Json<Suspension>> {
        set(&app, id.0, true).await
    }

    /// Reinstate an account
    ///
    /// For an admin. A hold on its payouts stays.
    #[oai(path = "/v1/admin/accounts/:id/reinstate", method = "post", operation_id = "reinstateAccount")]
    async fn reinstate(&self, _caller: Admin, app: State<'_>, id: Path<Account>) -> Result<Json<Suspension>> {
        set(&app, id.0, false).await
    }
}

async fn set(app: &App, account: Account, suspended: bool) -> Result<Json<Suspension>> {
    actions::fraud::suspend(app, &account.0, suspended).await?;
    Ok(Json(Suspension { account_id: account.0.to_string(), suspended }))
}
