use askama::Template;
use billing::fraud::blocks;
use billing::fraud::fingerprints::{self, CardDetails};
use billing::fraud::reviews::Subject;
use billing::payments::{self, Payment, PaymentKind, PaymentStatus, Purpose, StandingShare};
use billing::reversals::{self, Reversal};
use billing::{Money, PaymentId, invoices};
use poem::handler;
use poem::web::Path;
use sqlx::PgPool;

use super::list::Filters;
use super::reviews::ReviewCards;
use super::show::{Names, Snippet, parts};
use super::timeline::Timeline;
use super::{Page, Show, Visit, status};
use crate::edge::Result;

/// A payment with what was taken back from it.
pub struct Standing {
    pub payment: Payment,
    pub reversals: Vec<Reversal>,
}

#[derive(Template)]
#[template(path = "tables/payments.html")]
pub struct PaymentTable {
    rows: Vec<Standing>,
    names: Names,
}

parts!(PaymentTable);

#[derive(Template)]
#[template(path = "payment.html")]
struct OnePayment {
    standing: Standing,
    shares: Vec<StandingShare>,
    names: Names,
    invoice: Option<String>,
    card: Option<CardDetails>,
    is_blocked: bool,
    review: ReviewCards,
    timeline: Timeline,
}

impl Standing {
    pub async fn of(db: &PgPool, id: PaymentId) -> Result<Self> {
        Ok(Self { payment: payments::find(db, id).await?, reversals: reversals::of(db, id).await? })
    }

    fn amount_of(&self, reversal: &Reversal) -> Money {
        self.payment.money().with(-reversal.amount)
    }

    fn is_refundable(&self) -> bool {
        let is_disputed = self.reversals.iter().any(|reversal| reversal.is_dispute() && reversal.stands());
        matches!(self.payment.status, PaymentStatus::Succeeded | PaymentStatus::PartiallyRefunded) && !is_disputed
    }

    pub fn add_to(&self, timeline: &mut Timeline) {
        match self.payment.purpose() {
            Purpose::Offer(_) | Purpose::Product { .. } | Purpose::Sale => {
                timeline.add(self.payment.created_at, "Checkout opened", None);
            }
            Purpose::Window { .. } => {}
        }
        timeline.add(self.payment.paid_at, "Paid", self.payment.money());
        for reversal in &self.reversals {
            timeline.add(
                reversal.created_at,
                if reversal.is_dispute() {
                    "Disputed"
                } else if reversal.awaits_stripe() {
                    "Refund asked for"
                } else {
                    "Refund made"
                },
                self.amount_of(reversal),
            );
        }
    }
}

impl Show for Standing {
    fn show(&self) -> Snippet {
        status::of_payment(&self.payment, &self.reversals)
    }
}

impl PaymentTable {
    pub async fn new(visit: &Visit, ids: Vec<PaymentId>) -> Result<Self> {
        let mut rows = Vec::new();
        for id in ids {
            rows.push(Standing::of(&visit.app.db, id).await?);
        }
        let people =
            rows.iter().flat_map(|row| [row.payment.payer_id.as_ref(), row.payment.seller_id.as_ref()]).collect();
        Ok(Self { names: Names::read(&visit.app.db, people).await?, rows })
    }
}

impl OnePayment {
    fn settled(&self, minor: &i64) -> Snippet {
        self.standing.payment.settled().with(*minor).show()
    }
}

#[handler]
pub async fn list(visit: Visit) -> Result<Page> {
    let ids = payments::browse(
        &visit.app.db,
        &visit.scope()?,
        (visit.choice("kind")?, visit.choice("status")?),
        visit.rows(),
    )
    .await?;
    let filters = Filters::new(&visit, "/payments")
        .choice::<PaymentStatus>("Status", "status")
        .choice::<PaymentKind>("Kind", "kind");
    filters.scope().over("Payments", ids.len(), PaymentTable::new(&visit, ids).await?)
}

/// The id of a refund or a dispute leads to its payment, as a history row's does.
#[handler]
pub async fn show(visit: Visit, Path(id): Path<String>) -> Result<Page> {
    let (db, named) = (&visit.app.db, id.parse::<PaymentId>()?);
    let id = reversals::payment_of(db, id.parse()?).await?.unwrap_or(named);
    let (standing, shares, mut timeline) =
        (Standing::of(db, id).await?, payments::shares_of(db, id).await?, Timeline::default());
    standing.add_to(&mut timeline);
    let parties = [standing.payment.payer_id.as_ref(), standing.payment.seller_id.as_ref()];
    let card = fingerprints::of_payment(db, id).await?;
    let review = standing.payment.call_id.map_or(Subject::Payment(id), Subject::Call).latest_review(db).await?;
    let page = OnePayment {
        is_blocked: match &card {
            Some(card) => blocks::of_card(db, &card.fingerprint).await?.is_some(),
            None => false,
        },
        card,
        review: ReviewCards::new(&visit, review.into_iter().collect()).await?,
        names: Names::read(db, shares.iter().map(|share| share.side.account.as_ref()).chain(parties).collect()).await?,
        invoice: invoices::find(db, &id.to_string()).await?.map(|invoice| invoice.number),
        timeline: timeline.with_admins(&visit, id).await?,
        standing,
        shares,
    };
    visit.page(format!("Payment of {}", page.standing.payment.money()), page)
}
