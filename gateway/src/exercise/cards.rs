//! Holds, captures, releases, refunds and declines.

use super::{Exercise, Verdict, either, expect, label, new_key};
use crate::holds::DETACHED;
use crate::{Attempt, Funds, HoldRequest, Intent, IntentStatus, Result, StripeError};

/// More than a call with a few cards would try.
const CONFIRMS: usize = 12;

#[derive(Clone, Copy)]
struct Card<'a> {
    customer: &'a str,
    id: &'a str,
}

impl Exercise<'_> {
    pub(super) async fn cards(&self) {
        let made = self.stripe.create_customer("doctor@example.com", label(), &new_key()).await;
        let Some(customer) = self.need("a customer can be made", async { made }).await else { return };
        self.delete_later(format!("/customers/{customer}"));
        // Its money is available at once, which the Transfer needs.
        if let Some(id) = self.need("a card can be saved", self.save(&customer, "pm_card_bypassPending")).await {
            let card = Card { customer: &customer, id: &id };
            self.charge(card).await;
            self.test("a hold can be released", self.release(card)).await;
            self.test("a capture must reach the minimum charge", self.capture_a_cent(card)).await;
            self.test("a hold outlives its card being detached", self.detach(card)).await;
            self.test("a detached card is refused without a cause", self.hold_detached(card)).await;
        }
        self.test("a challenge off-session is a decline", self.challenge(&customer)).await;
        self.test("a declined hold can be tried again", self.decline(&customer)).await;
        self.test("no hold is left open", self.release_all(&customer)).await;
        self.test("a deleted customer is refused as resource_missing", self.delete_customer(&customer)).await;
    }

    async fn save(&self, customer: &str, test_card: &str) -> Result<String> {
        let setup = self.stripe.create_setup_intent(customer, &new_key()).await?;
        let saved =
            self.post(&format!("/setup_intents/{}/confirm", setup.id), &[("payment_method", test_card)]).await?;
        let card = saved["payment_method"].as_str().unwrap_or_default();
        let is_saved = self.stripe.card_customer(card).await?.as_deref() == Some(customer);
        is_saved
            .then(|| card.to_owned())
            .ok_or_else(|| StripeError::unknown("the card is not attached to its customer"))
    }

    async fn ask(&self, card: Card<'_>, declined_intent: Option<&str>, attempt: &Attempt) -> Result<Intent> {
        let (amount_minor, currency) = (self.amount_minor, self.platform.default_currency.as_str());
        let hold = HoldRequest {
            amount_minor,
            currency,
            customer: card.customer,
            payment_method: card.id,
            metadata: label(),
            declined_intent,
        };
        self.stripe.hold(hold, attempt).await
    }

    async fn hold(&self, card: Card<'_>, attempt: &Attempt) -> Result<Intent> {
        let intent = self.ask(card, None, attempt).await?;
        let problem = StripeError::unknown(format!("{} is {:?}, and not held", intent.id, intent.status));
        if intent.status == IntentStatus::Held { Ok(intent) } else { Err(problem) }
    }

    async fn charge(&self, card: Card<'_>) {
        let (attempt, part) = (self.attempt(), self.amount_minor * 4 / 5);
        let Some(Intent { id, .. }) = self.need("a hold can be placed off-session", self.hold(card, &attempt)).await
        else {
            return;
        };
        self.test("a list shows a new object at once", async {
            let listed = self.stripe.intents_of(card.customer, 0).await?;
            Ok(expect(listed.iter().any(|intent| intent.id == id), "an unknown outcome cannot be looked up safely"))
        })
        .await;
        self.test("a repeated key makes nothing twice", async {
            Ok(expect(self.hold(card, &attempt).await?.id == id, "there are two holds"))
        })
        .await;
        self.test("part of a hold can be captured", async {
            let received = self.stripe.capture(&id, part, &new_key()).await?.received_minor;
            Ok(expect(received == part, format!("{received} was received of {part}")))
        })
        .await;
        self.test("part of a capture can be refunded", async {
            let refund = self.stripe.refund_part(&id, part / 10, label(), &self.attempt()).await?;
            let is_listed = self.stripe.reversals(&id).await?.iter().any(|listed| listed.id == refund.id);
            Ok(expect(is_listed && refund.funds != Funds::Returned, format!("{} failed, or is not listed", refund.id)))
        })
        .await;
    }

    async fn release(&self, card: Card<'_>) -> Result<Verdict> {
        let status = self.stripe.cancel(&self.hold(card, &self.attempt()).await?.id, &new_key()).await?.status;
        Ok(expect(status == IntentStatus::Canceled, format!("it is {status:?}")))
    }

    async fn capture_a_cent(&self, card: Card<'_>) -> Result<Verdict> {
        match self.stripe.capture(&self.hold(card, &self.attempt()).await?.id, 1, &new_key()).await {
            Err(error) if error.is_refusal("amount_too_small") => Ok(Verdict::Held),
            captured => captured.map(|_| Verdict::Differs("one minor unit was captured".into())),
        }
    }

    async fn detach(&self, card: Card<'_>) -> Result<Verdict> {
        let hold = self.hold(card, &self.attempt()).await?;
        self.post(&format!("/payment_methods/{}/detach", card.id), &[]).await?;
        match self.stripe.capture(&hold.id, self.amount_minor, &new_key()).await {
            Err(StripeError::Refused(refusal)) => {
                Ok(Verdict::Differs(format!("its capture is refused: {}", refusal.code)))
            }
            captured => captured.map(|intent| either(intent.received_minor > 0, "it is cancelled with the card")),
        }
    }

    async fn hold_detached(&self, card: Card<'_>) -> Result<Verdict> {
        match self.ask(card, None, &self.attempt()).await {
            Err(StripeError::Refused(refusal)) => {
                Ok(either(refusal.code == DETACHED, format!("it is refused as {}", refusal.code)))
            }
            answer => answer.map(|intent| Verdict::Differs(format!("the intent is {:?}", intent.status))),
        }
    }

    async fn challenge(&self, customer: &str) -> Result<Verdict> {
        match self.ask(Card { customer, id: "pm_card_authenticationRequired" }, None, &self.attempt()).await {
            Err(StripeError::Refused(refusal)) => {
                Ok(either(refusal.code == "authentication_required", refusal.code.clone()))
            }
            answer => answer.map(|intent| Verdict::Differs(format!("the intent is {:?}", intent.status))),
        }
    }

    /// Also says what becomes of an intent that is confirmed too often, if Stripe's limit is within reach.
    async fn decline(&self, customer: &str) -> Result<Verdict> {
        let (id, mut declined) = (self.save(customer, "pm_card_chargeCustomerFail").await?, None::<String>);
        for tries in 0..CONFIRMS {
            match self.ask(Card { customer, id: &id }, declined.as_deref(), &self.attempt()).await {
                Err(StripeError::Refused(refusal)) if refusal.by_card => declined = refusal.intent.or(declined),
                Err(error) => return Err(error),
                Ok(intent) if tries > 0 && intent.is_final() && !intent.was_authorized => {
                    let verdict = either(intent.status == IntentStatus::Lapsed, "it has another reason");
                    self.say("an intent that is confirmed too often is cancelled as automatic", verdict);
                    break;
                }
                Ok(intent) => {
                    return Ok(Verdict::Failed(format!("a declining card left the intent {:?}", intent.status)));
                }
            }
        }
        Ok(expect(declined.is_some(), "a decline does not name its intent"))
    }

    async fn release_all(&self, customer: &str) -> Result<Verdict> {
        for open in self.stripe.intents_of(customer, 0).await?.iter().filter(|intent| !intent.is_final()) {
            self.stripe.cancel(&open.id, &new_key()).await?;
        }
        Ok(expect(self.stripe.intents_of(customer, 0).await?.iter().all(Intent::is_final), format!("see {customer}")))
    }

    async fn delete_customer(&self, customer: &str) -> Result<Verdict> {
        self.delete(&format!("/customers/{customer}")).await?;
        if self.stripe.has_customer(customer).await? {
            return Ok(Verdict::Failed("it does not read as deleted".into()));
        }
        let answer = self.stripe.create_setup_intent(customer, &new_key()).await.err();
        let is_as_assumed = answer.as_ref().is_some_and(|error| error.is_refusal("resource_missing"));
        Ok(either(is_as_assumed, answer.map_or("it is accepted".into(), |error| error.to_string())))
    }
}
