//! What is done to a call, a payment, an offer and a price.

use billing::calls::{self, Call};
use billing::disputes::{self, Dispute};
use billing::ledger::{Book, Side};
use billing::purchases::offers::{self, Offer, OfferStatus};
use billing::purchases::{PayFor, catalog};
use billing::reversals::parts::Source;
use billing::{Bps, CallId, Currency, Error, Money, Tax, payments};
use jobs::actions;
use poem::Response;

use super::{Action, Preview, amount, go_back, go_to};
use crate::console::Visit;
use crate::console::show::{Names, Snippet};
use crate::edge::{ApiError, Operation, Result, wait};
use crate::wire::{Name, Note, Prose};

async fn named(visit: &Visit, parts: Vec<(Side, Money)>) -> Result<Vec<(Snippet, Money)>> {
    let names = Names::read(&visit.app.db, parts.iter().map(|(side, _)| side.account.as_ref()).collect()).await?;
    Ok(parts.iter().map(|(side, money)| (names.of_side(side), *money)).collect())
}

pub struct Refund(Source, Option<Money>);

impl Action for Refund {
    async fn read(visit: &Visit) -> Result<Self> {
        let id = visit.get("id");
        let source = if visit.get("of") == "call" { Source::Call(id.parse()?) } else { Source::Payment(id.parse()?) };
        let currency = source.currency(&visit.app.db).await?;
        Ok(Self(source, visit.given("amount").map(|_| amount(visit, currency)).transpose()?))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let (app, Self(source, asked)) = (&visit.app, self);
        if let Some((earlier, amount)) = wait::refund::unfinished(app, &visit.caller, source, asked).await? {
            let effect = format!(
                "You asked for this refund of {amount} before, and have not had the outcome. This shows it, and refunds nothing more."
            );
            return Ok(Preview { amount: Some(amount), operation: Some(earlier), ..Preview::new("Refund", effect) });
        }
        let (minor, bearers) = actions::refunds::dry_run(app, source, asked).await?;
        let amount = Money::new(minor, source.currency(&app.db).await?);
        let effect = format!(
            "Sends {amount} back to the payer. It cannot be undone, and Stripe keeps its fee. It is taken from:"
        );
        Ok(Preview { amount: Some(amount), parts: named(visit, bearers).await?, ..Preview::new("Refund", effect) })
    }

    async fn perform(self, visit: &Visit, operation: &Operation) -> Result<Response> {
        let reason = visit.optional("reason", Note::parse)?.map(|reason| reason.0);
        wait::refund::in_part(&visit.app, &visit.caller, operation, (self.0, self.1), reason.as_deref()).await?;
        match self.0 {
            Source::Call(id) => go_to(&id),
            Source::Payment(id) => go_to(&id),
        }
    }
}

pub struct EndCall {
    id: CallId,
    at_last_heartbeat: bool,
}

impl EndCall {
    fn request(&self, call: &Call) -> calls::Request {
        call.heartbeat_at.filter(|_| self.at_last_heartbeat).map_or(calls::Request::End, calls::Request::TrueEnd)
    }
}

impl Action for EndCall {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self { id: visit.get("id").parse()?, at_last_heartbeat: visit.get("as_of") == "heartbeat" })
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let mut call = calls::find(&visit.app.db, self.id).await?;
        let now = call.read_at;
        call.take(self.request(&call), now)?;
        let (cost, charged) = (call.current_cost(), call.total_charged());
        let rest = match cost.minor - charged.minor {
            more @ 0.. => format!("{} of that is still to be charged", cost.with(more)),
            less => format!("{} goes back to the guest", cost.with(-less)),
        };
        let when = if self.at_last_heartbeat { "as of its last heartbeat" } else { "when you confirm" };
        let effect = format!(
            "Ends the call {when}. As things stand it costs {cost}: {rest}. Whatever else is held is released."
        );
        Ok(Preview::new("End the call", effect))
    }

    async fn perform(self, visit: &Visit, operation: &Operation) -> Result<Response> {
        let request = self.request(&calls::find(&visit.app.db, self.id).await?);
        actions::calls::request(&visit.app, self.id, operation.arrived, request).await?;
        go_to(&self.id)
    }
}

pub struct Release(Offer);

impl Action for Release {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(offers::find(&visit.app.db, visit.get("id").parse()?).await?))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let (db, id) =
            (&visit.app.db, self.0.payment_id.filter(|_| self.0.status == OfferStatus::Paid).ok_or(self.0.conflict())?);
        if let Some(obstacle) = offers::obstacle(&mut db.begin().await?, id).await? {
            return Err(ApiError::conflict(obstacle));
        }
        let (settled, shares) =
            (payments::find(db, id).await?.settled(), payments::shares_of(db, id).await?.into_iter());
        let left: Vec<_> = shares
            .filter(|share| share.side.book != Book::Tax)
            .map(|share| (share.side, settled.with(share.amount - share.taken_back)))
            .collect();
        let total = settled.with(left.iter().map(|(_, money)| money.minor).sum());
        let effect = format!("Releases the {total} in escrow for “{}”. It cannot be undone. It goes to:", self.0.title);
        Ok(Preview { parts: named(visit, left).await?, ..Preview::new("Release the escrow", effect) })
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        go_to(&actions::offers::release(&visit.app, self.0.id).await?.id)
    }
}

pub struct Withdraw(Offer);

impl Action for Withdraw {
    async fn read(visit: &Visit) -> Result<Self> {
        Release::read(visit).await.map(|Release(offer)| Self(offer))
    }

    async fn preview(self, _: &Visit) -> Result<Preview> {
        let effect = format!(
            "Cancels the offer of {} and its checkout. No money moves. A payment that comes first stands.",
            self.0.price()
        );
        Ok(Preview::new("Cancel the offer", effect))
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        actions::offers::close(&visit.app, self.0.id, OfferStatus::Canceled).await?;
        go_to(&self.0.id)
    }
}

pub struct AnswerDispute(Dispute);

impl Action for AnswerDispute {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(disputes::find(&visit.app.db, visit.get("id")).await?))
    }

    async fn preview(self, _: &Visit) -> Result<Preview> {
        self.0.check_answerable()?;
        let effect = format!(
            "Contests {}, with your words, our own record and the receipt. The issuer takes one submission, and Stripe may charge for it. \
             A draft can be replaced.",
            self.0.money()
        );
        Ok(Preview { draft: Some(self.0.text.unwrap_or_default()), ..Preview::new("Answer the dispute", effect) })
    }

    async fn perform(self, visit: &Visit, operation: &Operation) -> Result<Response> {
        let (id, text) = (self.0.id.to_string(), visit.optional("text", Prose::parse)?.map(|text| text.0));
        wait::evidence::send(&visit.app, operation, &id, text.as_deref(), visit.get("submit") == "true").await?;
        go_back(&format!("/admin/disputes/{id}"))
    }
}

pub struct SetTax(PayFor, String, Option<Tax>);

impl Action for SetTax {
    async fn read(visit: &Visit) -> Result<Self> {
        // A percentage has two decimals, as dollars do.
        let percent = |text: &str| {
            Bps::new(Money::parse(text.trim_end_matches('%'), Currency::USD).ok()?.minor.try_into().ok()?).ok()
        };
        let rate =
            visit.optional("rate", |text| percent(text).ok_or("must be a percentage from 0 to 100, such as 7.7"))?;
        let name = visit.optional("name", Name::parse)?.map_or("VAT".into(), |name| name.0);
        Ok(Self(
            visit.choice("kind")?.ok_or(Error::NotFound("product"))?,
            visit.get("product").into(),
            rate.map(|rate| Tax { rate, name }),
        ))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let product = catalog::product(&visit.app.db, self.0, &self.1).await?.ok_or(Error::NotFound("product"))?;
        let tax = self
            .2
            .as_ref()
            .map_or("no tax".into(), |tax| format!("{} of {tax}", Tax::within(Some(tax), product.price)));
        let effect = format!(
            "The price of “{}” stays {}, and from now on includes {tax}. The fee and the shares come from the rest. \
             This holds until your backend puts the product again.",
            product.title, product.price
        );
        Ok(Preview::new("Set the tax", effect))
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        catalog::set_tax(&visit.app.db, self.0, &self.1, self.2.as_ref()).await?;
        go_back("/admin/products")
    }
}
