//! What is done to a customer's account, and to a colleague's access.

use askama::Template;
use billing::adjustments::Adjustment;
use billing::{AccountId, Error, Ulid, earnings, erasure};
use jobs::actions;
use poem::{IntoResponse, Response};

use super::{Action, Preview, amount, go_back, go_to};
use crate::console::Visit;
use crate::edge::auth::keys::{self, KeyRecord};
use crate::edge::{ApiError, Operation, Result, wait};
use crate::wire::{Name, Note};

pub struct Adjust(Adjustment);

impl Action for Adjust {
    async fn read(visit: &Visit) -> Result<Self> {
        let memo = visit.optional("reason", Note::parse)?.map(|memo| memo.0).unwrap_or_default();
        Ok(Self(Adjustment { account: visit.parse("id")?, amount: amount(visit, visit.currency()?)?, memo }))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        self.0.check(&visit.caller.account)?;
        let Adjustment { account, amount, .. } = self.0;
        let balance = earnings::of(&visit.app.db, &account, amount.currency, 0).await?.pending();
        let (moved, after) = (amount.with(amount.minor.abs()), balance.with(balance.minor + amount.minor));
        let direction = if amount.minor > 0 {
            format!("from the platform to {account}")
        } else {
            format!("from {account} to the platform")
        };
        let effect = format!("Moves {moved} {direction}. The account's balance goes from {balance} to {after}.");
        Ok(Preview { amount: Some(amount), ..Preview::new("Adjust the balance", effect) })
    }

    async fn perform(self, visit: &Visit, operation: &Operation) -> Result<Response> {
        if self.0.memo.is_empty() {
            return Err(ApiError::invalid("reason", "is required"));
        }
        actions::accounts::adjust(&visit.app, operation.id(), &visit.caller.account, &self.0).await?;
        go_to(&self.0.account)
    }
}

pub struct Erase(AccountId);

impl Action for Erase {
    async fn read(visit: &Visit) -> Result<Self> {
        visit.parse("id").map(Self)
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        erasure::check(&visit.app.db, &self.0).await?;
        let effect = format!(
            "Removes the names, e-mail, address and cards of {} for good, and deletes their customer at Stripe. No money moves. \
             The ledger and issued invoices stay, as do an earner's name and tax id.",
            self.0
        );
        Ok(Preview::new("Erase this person", effect))
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        wait::answer(&visit.app, actions::accounts::erase(&visit.app, &self.0).await?).await?;
        go_to(&self.0)
    }
}

pub struct AddSupport(String);

#[derive(Template)]
#[template(path = "new_key.html")]
struct NewKey<'a> {
    name: &'a str,
    key: &'a str,
}

async fn key_with(visit: &Visit, id: &str) -> Result<Option<KeyRecord>> {
    Ok(keys::list(&visit.app.db).await?.into_iter().find(|key| key.id == id))
}

impl Action for AddSupport {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(visit.optional("name", Name::parse)?.ok_or_else(|| ApiError::invalid("name", "is required"))?.0))
    }

    async fn preview(self, _: &Visit) -> Result<Preview> {
        let effect = format!(
            "Makes a key with which {} can see people, payments and reports. It moves no money and changes nothing.",
            self.0
        );
        Ok(Preview::new("Give support access", effect))
    }

    async fn perform(self, visit: &Visit, operation: &Operation) -> Result<Response> {
        let id: Ulid = operation.id();
        if key_with(visit, &id.to_string()).await?.is_some() {
            return Err(ApiError::conflict(
                "this key was made already, and cannot be shown again; revoke it and make another",
            ));
        }
        let (_, key) = keys::create_as(&visit.app.db, id, &self.0, "support").await?;
        Ok(visit.page("The new key", NewKey { name: &self.0, key: key.expose() })?.into_response())
    }
}

pub struct Revoke(KeyRecord);

impl Action for Revoke {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(key_with(visit, visit.get("id")).await?.ok_or(Error::NotFound("key"))?))
    }

    async fn preview(self, _: &Visit) -> Result<Preview> {
        let KeyRecord { name, role, .. } = self.0;
        Ok(Preview::new(
            "Revoke the key",
            format!("The {role} key “{name}” stops working at once, with its sessions. It cannot be undone."),
        ))
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        keys::revoke(&visit.app.db, &self.0.id).await?;
        go_back("/admin/team")
    }
}
