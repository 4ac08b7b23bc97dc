//! Saved cards: listing, choosing and deleting them, and naming one for a call.

use billing::cards::{self, Card, NamedBy};
use billing::{AccountId, Error, saved_cards};
use jobs::actions::cards::{self as saved, Saved};
use poem_openapi::param::{Path, Query};
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use super::Tag;
use crate::edge::auth::{Anyone, Caller};
use crate::edge::{ApiError, App, Result, State, Whose, doubt, wait};
use crate::wire::{Deleted, StripeId, after};

const NOT_FOUND: Error = Error::NotFound("card");

#[derive(Object)]
struct PaymentMethod {
    id: String,
    brand: String,
    last_four: String,
    exp_month: i64,
    exp_year: i64,
    /// Whether it pays for a call that names no card.
    default: bool,
}

#[derive(Object)]
struct PaymentMethodList {
    data: Vec<PaymentMethod>,
    has_more: bool,
}

fn shown(Saved { cards, default }: Saved) -> Vec<PaymentMethod> {
    let shown = |card: gateway::SavedCard| PaymentMethod {
        default: default.as_ref().is_some_and(|default| default.payment_method == card.id),
        id: card.id,
        brand: card.brand,
        last_four: card.last_four,
        exp_month: card.exp_month,
        exp_year: card.exp_year,
    };
    cards.into_iter().map(shown).collect()
}

pub struct CardRoutes;

#[OpenApi(tag = "Tag::Cards")]
impl CardRoutes {
    /// List an account's saved cards, newest first
    ///
    /// The first one saved is the default, and when that goes, the newest.
    #[oai(path = "/v1/payment-methods", method = "get", operation_id = "listPaymentMethods")]
    async fn list(
        &self,
        caller: Anyone,
        app: State<'_>,
        whose: Whose,
        starting_after: Query<Option<StripeId>>,
    ) -> Result<Json<PaymentMethodList>> {
        let all = shown(saved::list(&app, &whose.account(&caller)?).await??);
        Ok(Json(PaymentMethodList {
            data: after(all, starting_after.0.map(|id| id.0), |card| &card.id)?,
            has_more: false,
        }))
    }

    /// Make a card the default
    ///
    /// For its owner.
    #[oai(path = "/v1/payment-methods/:id/default", method = "post", operation_id = "setDefaultPaymentMethod")]
    async fn choose(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<Json<PaymentMethod>> {
        let Saved { cards, default } = saved::list(&app, &caller.account).await??;
        let card = cards.into_iter().find(|card| card.id == id.0).ok_or(NOT_FOUND)?;
        let chosen = Card { payment_method: id.0, ..default.ok_or(NOT_FOUND)? };
        saved_cards::choose_default(&app.db, &chosen).await?;
        Ok(Json(shown(Saved { cards: vec![card], default: Some(chosen) }).pop().ok_or(NOT_FOUND)?))
    }

    /// Delete a card
    ///
    /// For its owner. It is detached at Stripe. Answers 409 while it pays for a call that is not settled.
    #[oai(path = "/v1/payment-methods/:id", method = "delete", operation_id = "deletePaymentMethod")]
    async fn delete(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<Deleted> {
        let wallet = saved_cards::of(&app.db, &caller.account).await?.ok_or(NOT_FOUND)?;
        let is_repeat = wallet.being_removed.contains(&id.0);
        if !is_repeat && saved::list(&app, &caller.account).await??.cards.iter().all(|card| card.id != id.0) {
            return Err(NOT_FOUND.into());
        }
        wait::answer(&app, saved::delete(&app, &Card { payment_method: id.0, customer: wallet.customer }).await?)
            .await?;
        // The default moves on now, and not to a card that is saved before the next look.
        let _ = saved::list(&app, &caller.account).await;
        Ok(Deleted::Done)
    }
}

pub async fn default_of(app: &App, guest: Option<&AccountId>) -> Result<Card> {
    let missing = |why| ApiError::invalid("payment_method_id", format!("is required, since {why}"));
    let guest = guest.ok_or_else(|| missing("no guest_id is given"))?;
    match saved::list(app, guest).await??.default {
        Some(card) => Ok(card),
        None => Err(doubt::unless_stale(app, missing("the guest has no saved card")).await),
    }
}

/// The saved card with this id, if `caller` may use it for a call of `guest`.
pub async fn usable(app: &App, caller: &Caller, id: StripeId, guest: Option<&AccountId>) -> Result<Card> {
    let invalid = |problem| ApiError::invalid("payment_method_id", problem);
    let customer = match app.stripe.card_customer(&id.0).await {
        Err(error) if error.is_refusal("resource_missing") => {
            return Err(invalid("Stripe knows no such payment method"));
        }
        customer => customer?.ok_or_else(|| invalid("is not saved; confirm a SetupIntent with it first"))?,
    };
    let card = Card { payment_method: id.0, customer };
    let by = if caller.is_service() { NamedBy::Service } else { NamedBy::Guest };
    match cards::authorize(&app.db, &card, guest, by).await {
        Ok(()) => Ok(card),
        Err(refusal) => Err(doubt::unless_stale(app, refusal.into()).await),
    }
}
