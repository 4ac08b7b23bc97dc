//! Offers: accepted by the seller, paid into escrow, and released by the buyer.

mod life;
mod list;

use sqlx::PgExecutor;

pub use life::forget_early_objections;
pub use list::{list, objected, rows};

use crate::history::{self, Entry};
use crate::ledger::Book;
use crate::payments::{self, Payment, shares};
use crate::{
    AccountId, Currency, Error, Money, OfferId, PaymentId, Result, Tax, Time, Tx, accounts, reversals, suspensions,
};

foundation::choices! {
    #[derive(sqlx::Type)]
    #[sqlx(type_name = "offer_status", rename_all = "snake_case")]
    pub enum OfferStatus {
        Pending = "PENDING",
        Accepted = "ACCEPTED",
        Paid = "PAID",
        Released = "RELEASED",
        Declined = "DECLINED",
        Canceled = "CANCELED",
    }
}

#[derive(Clone, Debug)]
pub struct Offer {
    pub id: OfferId,
    pub buyer_id: AccountId,
    pub seller_id: AccountId,
    pub title: String,
    pub currency: Currency,
    pub amount: i64,
    pub status: OfferStatus,
    pub created_at: Time,
    /// Its payment, paid or still open.
    pub payment_id: Option<PaymentId>,
    /// The status that it takes once Stripe has cancelled its checkout.
    pub closing: Option<OfferStatus>,
    pub auto_release_days: Option<i32>,
    pub delivered_at: Option<Time>,
    pub objected_at: Option<Time>,
    pub tax: Option<Tax>,
}

impl Offer {
    pub fn price(&self) -> Money {
        Money::new(self.amount, self.currency)
    }
}

pub async fn create(
    tx: &mut Tx,
    id: OfferId,
    [buyer, seller]: [&AccountId; 2],
    title: &str,
    price: Money,
) -> Result<Offer> {
    price.chargeable().map_err(|problem| Error::invalid("amount", problem))?;
    accounts::refuse_paying_oneself("buyer_id", Some(buyer), seller)?;
    suspensions::refuse(&mut **tx, [buyer, seller]).await?;
    insert(tx, id, [buyer, seller], title, price).await
}

pub(crate) async fn insert(
    tx: &mut Tx,
    id: OfferId,
    [buyer, seller]: [&AccountId; 2],
    title: &str,
    price: Money,
) -> Result<Offer> {
    accounts::mention(&mut **tx, [buyer, seller]).await?;
    sqlx::query!(
        "INSERT INTO offers (id, buyer_id, seller_id, title, currency, amount, created_at)
         VALUES ($1, $2, $3, $4, $5, $6, booking_time()) ON CONFLICT DO NOTHING",
        id as _,
        buyer as _,
        seller as _,
        title,
        price.currency.code(),
        price.minor,
    )
    .execute(&mut **tx)
    .await?;
    find(&mut **tx, id).await
}

/// Stores an offer's optional terms.
pub async fn add_terms(tx: &mut Tx, id: OfferId, auto_release_days: Option<i32>, tax: Option<&Tax>) -> Result<()> {
    let added = sqlx::query!(
        "UPDATE offers SET auto_release_days = $2, tax = $3 WHERE id = $1",
        id as _,
        auto_release_days,
        tax as _
    );
    Ok(added.execute(&mut **tx).await.map(drop)?)
}

pub async fn find(db: impl PgExecutor<'_>, id: OfferId) -> Result<Offer> {
    find_all(db, &[id]).await?.pop().ok_or(OfferId::NOT_FOUND)
}

async fn find_all(db: impl PgExecutor<'_>, ids: &[OfferId]) -> Result<Vec<Offer>> {
    let offers = sqlx::query_as!(
        Offer,
        r#"SELECT id, buyer_id, seller_id, title, currency, amount, status, created_at,
               closing, auto_release_days, delivered_at, objected_at, tax,
               (SELECT id FROM payments WHERE pay_for = 'offer' AND pay_for_id = offers.id AND status <> 'canceled') AS "payment_id: PaymentId"
           FROM offers WHERE id = ANY($1) ORDER BY id DESC"#,
        ids as _,
    );
    Ok(offers.fetch_all(db).await?)
}

/// A caller that also needs the payment's lock must take that first.
pub async fn lock(tx: &mut Tx, id: OfferId) -> Result<Offer> {
    sqlx::query!("SELECT FROM offers WHERE id = $1 FOR NO KEY UPDATE", id as _).execute(&mut **tx).await?;
    find(&mut **tx, id).await
}

/// Accepting twice is harmless.
pub async fn accept(tx: &mut Tx, id: OfferId) -> Result<Offer> {
    advance(tx, id, OfferStatus::Accepted).await?;
    match find(&mut **tx, id).await? {
        closed if matches!(closed.status, OfferStatus::Declined | OfferStatus::Canceled) => Err(closed.conflict()),
        offer => suspensions::refuse(&mut **tx, [&offer.buyer_id, &offer.seller_id]).await.map(|()| offer),
    }
}

/// Statuses only move forward. A closed offer goes on only if Stripe shows that it was paid.
pub(crate) async fn advance(tx: &mut Tx, id: OfferId, to: OfferStatus) -> Result<()> {
    sqlx::query!(
        "UPDATE offers SET status = $2 WHERE id = $1 AND (status < $2 OR ($2 = 'paid' AND status > 'released'))",
        id as _,
        to as _
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}

/// Its payment was made with a blocked card and goes back, so its seller must not begin.
pub async fn cancel_refused(tx: &mut Tx, id: OfferId) -> Result<Offer> {
    advance(tx, id, OfferStatus::Canceled).await?;
    find(&mut **tx, id).await
}

pub(super) async fn lock_payable(tx: &mut Tx, id: OfferId, buyer: Option<&AccountId>) -> Result<Offer> {
    let offer = lock(tx, id).await?;
    match offer.status {
        _ if buyer != Some(&offer.buyer_id) => Err(OfferId::NOT_FOUND),
        _ if offer.closing.is_some() => Err(Error::Conflict("the offer is being withdrawn".into())),
        OfferStatus::Declined | OfferStatus::Canceled => Err(offer.conflict()),
        OfferStatus::Accepted => Ok(offer),
        OfferStatus::Pending => Err(Error::Conflict("the seller has not accepted the offer yet".into())),
        OfferStatus::Paid | OfferStatus::Released => Err(Error::Conflict("the offer is paid already".into())),
    }
}

/// What keeps the escrow of this payment from being released now.
pub async fn obstacle(tx: &mut Tx, payment: PaymentId) -> Result<Option<&'static str>> {
    let (left, reversals) = (shares::load(tx, payment).await?.left(), reversals::of(&mut **tx, payment).await?);
    Ok(if reversals.iter().any(|reversal| reversal.is_open) {
        Some("the offer's payment is disputed")
    } else if left.iter().all(|share| share.minor == 0) || reversals.iter().any(reversals::Reversal::awaits_stripe) {
        Some("the offer's payment went back to the buyer")
    } else {
        None
    })
}

/// Books what has not been refunded to its shares. Returns the payment and that amount, or nothing
/// if it was released before. It holds the payment's lock, as a refund does, so one of them comes first.
pub async fn release(tx: &mut Tx, id: OfferId) -> Result<Option<(Payment, Money)>> {
    let unpaid = || Error::Conflict("the offer is not paid".into());
    let payment_id = find(&mut **tx, id).await?.payment_id.ok_or_else(unpaid)?;
    let payment = payments::lock(tx, payment_id).await?;
    match find(&mut **tx, id).await?.status {
        OfferStatus::Released => return Ok(None),
        OfferStatus::Paid if payment.paid_at.is_some() => {}
        _ => return Err(unpaid()),
    }
    let (stored, reversals) = (shares::lock(tx, &payment).await?, reversals::of(&mut **tx, payment.id).await?);
    if let Some(obstacle) = obstacle(tx, payment.id).await? {
        return Err(Error::Conflict(obstacle.into()));
    }
    let mut left = stored.left();
    left.retain(|share| share.side.book != Book::Tax);
    advance(tx, id, OfferStatus::Released).await?;
    shares::mark_booked(tx, payment.id).await?;
    shares::posting(crate::ledger::Cause::Release(payment.id), &payment, Book::Escrow, &left).post(tx).await?;
    // Earners see the whole sale and each refund, so that a refund which fails later has a row to undo.
    history::write(tx, Entry::of(&payment).earned(&stored.shares)).await?;
    for reversal in reversals.iter().filter(|reversal| reversal.stands()) {
        history::write(tx, Entry::reversing(&payment, reversal).earned(&stored.with_amounts(&reversal.taken))).await?;
    }
    let released = payment.settled().with(left.iter().map(|share| share.minor).sum());
    Ok(Some((payment, released)))
}
