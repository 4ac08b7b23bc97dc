use askama::Template;
use billing::fraud::reviews::Subject;
use billing::payouts::{self, Payout, PayoutStatus};
use poem::handler;
use poem::web::Path;

use super::list::Filters;
use super::reviews::ReviewCards;
use super::show::{Names, Snippet, parts};
use super::status::Tone;
use super::timeline::Timeline;
use super::{Page, Show, Visit};
use crate::edge::Result;

#[derive(Template)]
#[template(path = "tables/payouts.html")]
pub struct PayoutTable {
    pub payouts: Vec<Payout>,
    names: Names,
}

parts!(PayoutTable);

#[derive(Template)]
#[template(path = "payout.html")]
struct OnePayout {
    payout: Payout,
    names: Names,
    review: ReviewCards,
    timeline: Timeline,
}

impl PayoutTable {
    pub async fn new(visit: &Visit, payouts: Vec<Payout>) -> Result<Self> {
        Ok(Self {
            names: Names::read(&visit.app.db, payouts.iter().map(|payout| Some(&payout.account_id)).collect()).await?,
            payouts,
        })
    }
}

impl Show for Payout {
    fn show(&self) -> Snippet {
        if self.is_under_review() {
            Tone::NeedsYou.badge("under review")
        } else if self.waiting_since.is_some() && self.awaits_transfer() {
            Tone::NeedsYou.badge("waits for funds")
        } else if self.is_stranded {
            Tone::NeedsYou.badge("to be resolved")
        } else {
            self.status.show()
        }
    }
}

#[handler]
pub async fn list(visit: Visit) -> Result<Page> {
    let payouts = payouts::rows(&visit.app.db, &visit.scope()?, visit.choice("status")?, visit.rows()).await?;
    let filters = Filters::new(&visit, "/payouts").choice::<PayoutStatus>("Status", "status");
    filters.scope().over("Payouts", payouts.len(), PayoutTable::new(&visit, payouts).await?)
}

#[handler]
pub async fn show(visit: Visit, Path(id): Path<String>) -> Result<Page> {
    let (payout, mut timeline) = (payouts::find(&visit.app.db, id.parse()?).await?, Timeline::default());
    timeline.add(payout.created_at, "Taken from the balance", payout.money());
    timeline.add(payout.waiting_since, "The platform lacks the funds", None);
    timeline.add(payout.transfer_sent_at, "Transfer sent to Stripe", None);
    timeline.add(payout.restored_at, "Back in the balance", payout.money());
    let review = Subject::Payout(payout.id).latest_review(&visit.app.db).await?;
    let page = OnePayout {
        review: ReviewCards::new(&visit, review.into_iter().collect()).await?,
        names: Names::read(&visit.app.db, vec![Some(&payout.account_id)]).await?,
        timeline: timeline.with_admins(&visit, payout.id).await?,
        payout,
    };
    visit.page(format!("Payout of {}", page.payout.money()), page)
}
