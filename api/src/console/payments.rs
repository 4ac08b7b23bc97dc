use askama::Template;
use billing::payments::{self, Payment, PaymentStatus};
use billing::reversals::{self, Reversal};
use billing::{PaymentId, invoices};
use poem::handler;
use poem::web::Path;
use sqlx::PgPool;

use super::show::Snippet;
use super::{Page, Show, Visit, status};
use crate::edge::Result;

/// A payment with what was taken back from it.
pub struct Standing {
    pub payment: Payment,
    pub reversals: Vec<Reversal>,
}

#[derive(Template)]
#[template(path = "payment.html")]
struct OnePayment {
    standing: Standing,
    invoice: Option<String>,
}

impl Standing {
    pub async fn of(db: &PgPool, id: PaymentId) -> Result<Self> {
        Ok(Self { payment: payments::find(db, id).await?, reversals: reversals::of(db, id).await? })
    }

    fn amount_of(&self, reversal: &Reversal) -> billing::Money {
        self.payment.money().with(-reversal.amount)
    }

    fn is_refundable(&self) -> bool {
        matches!(self.payment.status, PaymentStatus::Succeeded | PaymentStatus::PartiallyRefunded)
    }
}

impl Show for Standing {
    fn show(&self) -> Snippet {
        status::of_payment(&self.payment, &self.reversals)
    }
}

#[handler]
pub async fn show(visit: Visit, Path(id): Path<String>) -> Result<Page> {
    let (db, id) = (&visit.app.db, id.parse::<PaymentId>()?);
    let invoice = invoices::find(db, &id.to_string()).await?.map(|invoice| invoice.number);
    visit.page(format!("Payment {id}"), OnePayment { standing: Standing::of(db, id).await?, invoice })
}
