use askama::Template;
use billing::disputes::{self, Dispute, DisputeFilter, DisputeStatus};
use poem::handler;
use poem::web::Path;

use super::list::Filters;
use super::payments::Standing;
use super::show::{Names, parts};
use super::timeline::Timeline;
use super::{Page, Show, Visit};
use crate::edge::Result;

#[derive(Template)]
#[template(path = "tables/disputes.html")]
pub struct DisputeTable {
    pub disputes: Vec<Dispute>,
    names: Names,
}

parts!(DisputeTable);

#[derive(Template)]
#[template(path = "dispute.html")]
struct OneDispute {
    dispute: Dispute,
    names: Names,
    record: Vec<String>,
    timeline: Timeline,
}

impl DisputeTable {
    pub async fn new(visit: &Visit, disputes: Vec<Dispute>) -> Result<Self> {
        let people =
            disputes.iter().flat_map(|dispute| [dispute.payer_id.as_ref(), dispute.seller_id.as_ref()]).collect();
        Ok(Self { names: Names::read(&visit.app.db, people).await?, disputes })
    }
}

fn claim(dispute: &Dispute) -> String {
    dispute.reason.as_deref().unwrap_or("not read yet").replace('_', " ")
}

#[handler]
pub async fn list(visit: Visit) -> Result<Page> {
    let filter = DisputeFilter { scope: visit.scope()?, statuses: visit.choice("status")?.into_iter().collect() };
    let disputes = filter.page(&visit.app.db, visit.rows().into()).await?.rows;
    let filters = Filters::new(&visit, "/disputes").choice::<DisputeStatus>("Status", "status");
    filters.scope().over("Disputes", disputes.len(), DisputeTable::new(&visit, disputes).await?)
}

#[handler]
pub async fn show(visit: Visit, Path(id): Path<String>) -> Result<Page> {
    let (db, mut timeline) = (&visit.app.db, Timeline::default());
    let dispute = disputes::find(db, &id).await?;
    let standing = Standing::of(db, dispute.payment_id).await?;
    standing.add_to(&mut timeline);
    let page = OneDispute {
        names: Names::read(db, vec![dispute.payer_id.as_ref(), dispute.seller_id.as_ref()]).await?,
        record: jobs::disputes::our_record(db, &standing.payment).await?,
        timeline: timeline.with_admins(&visit, dispute.payment_id).await?,
        dispute,
    };
    visit.page(format!("Dispute of {}", page.dispute.money()), page)
}
