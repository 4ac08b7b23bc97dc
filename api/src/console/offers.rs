use askama::Template;
use billing::purchases::offers::{self, Offer, OfferStatus};
use poem::handler;
use poem::web::Path;

use super::list::Filters;
use super::payments::{PaymentTable, Standing};
use super::show::{Names, parts};
use super::timeline::Timeline;
use super::{Page, Show, Visit};
use crate::edge::Result;

#[derive(Template)]
#[template(path = "tables/offers.html")]
pub struct OfferTable {
    pub offers: Vec<Offer>,
    names: Names,
}

parts!(OfferTable);

#[derive(Template)]
#[template(path = "offer.html")]
struct OneOffer {
    offer: Offer,
    names: Names,
    payments: PaymentTable,
    timeline: Timeline,
}

impl OfferTable {
    pub async fn new(visit: &Visit, offers: Vec<Offer>) -> Result<Self> {
        let people = offers.iter().flat_map(|offer| [Some(&offer.buyer_id), Some(&offer.seller_id)]).collect();
        Ok(Self { names: Names::read(&visit.app.db, people).await?, offers })
    }
}

#[handler]
pub async fn list(visit: Visit) -> Result<Page> {
    let offers = offers::rows(&visit.app.db, &visit.scope()?, visit.choice("status")?, visit.rows()).await?;
    let filters = Filters::new(&visit, "/offers").choice::<OfferStatus>("Status", "status");
    filters.scope().over("Offers", offers.len(), OfferTable::new(&visit, offers).await?)
}

#[handler]
pub async fn show(visit: Visit, Path(id): Path<String>) -> Result<Page> {
    let (db, mut timeline) = (&visit.app.db, Timeline::default());
    let offer = offers::find(db, id.parse()?).await?;
    timeline.add(offer.created_at, "Offered", offer.price());
    if let Some(payment) = offer.payment_id {
        Standing::of(db, payment).await?.add_to(&mut timeline);
    }
    timeline.add(offer.delivered_at, "Delivered", None);
    timeline.add(offer.objected_at, "The buyer objects", None);
    let page = OneOffer {
        names: Names::read(db, vec![Some(&offer.buyer_id), Some(&offer.seller_id)]).await?,
        payments: PaymentTable::new(&visit, offer.payment_id.into_iter().collect()).await?,
        timeline: timeline.with_admins(&visit, offer.id).await?,
        offer,
    };
    visit.page(format!("Offer: {}", page.offer.title), page)
}
