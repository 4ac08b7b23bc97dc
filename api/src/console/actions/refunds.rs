use billing::Money;
use billing::reversals::parts::Source;
use jobs::actions;
use poem::Response;

use super::{Action, Preview, amount, go_to, named};
use crate::console::Visit;
use crate::edge::{Operation, Result, wait};
use crate::wire::Note;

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
