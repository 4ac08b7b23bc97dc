use billing::disputes::{self, Dispute};
use poem::Response;

use super::{Action, Preview, go_back};
use crate::console::Visit;
use crate::edge::{Operation, Result, wait};
use crate::wire::Prose;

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
