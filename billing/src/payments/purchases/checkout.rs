//! Opening a purchase, which freezes its price, seller and shares; and proving one.

use chrono::TimeDelta;
use sqlx::{PgExecutor, PgPool};

use super::catalog::{self, Product};
use super::{PayFor, Split, offers};
use crate::history::{self, Entry, HistoryStatus};
use crate::ledger::Book;
use crate::payments::{self, Payment, PaymentStatus, Share, shares};
use crate::{AccountId, Bps, Error, PaymentId, Result, Tax, Time, Tx, accounts, clock, reversals, suspensions};

/// A frozen price must not be payable for ever.
const OPEN_FOR: TimeDelta = TimeDelta::days(7);
/// Without the letters that are misread as digits. 26 of them hold 130 bits.
const PROOF_LENGTH: usize = 26;
const PROOF_ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";

pub struct Checkout {
    pub pay_for: PayFor,
    pub pay_for_id: String,
    pub buyer: Option<AccountId>,
    pub buyer_name: Option<String>,
    pub buyer_email: Option<String>,
    /// The platform's fee, unless the seller has a fee of their own.
    pub fee: Bps,
    pub partner: Option<(AccountId, Bps)>,
}

/// Returns the payment to be paid: `id` if that exists, an offer's open one, or a new one.
pub async fn check_out(tx: &mut Tx, id: PaymentId, checkout: Checkout) -> Result<Payment> {
    let payment = find_or_open(tx, id, checkout).await?;
    suspensions::refuse(&mut **tx, payment.payer_id.iter().chain(&payment.seller_id)).await?;
    Ok(payment)
}

async fn find_or_open(tx: &mut Tx, id: PaymentId, mut checkout: Checkout) -> Result<Payment> {
    if let Some(repeated) = payments::try_find(&mut **tx, id).await? {
        return Ok(repeated);
    }
    let product = if checkout.pay_for == PayFor::Offer {
        let offer = offers::lock_payable(tx, checkout.pay_for_id.parse()?, checkout.buyer.as_ref()).await?;
        if let Some(open) = offer.payment_id {
            return payments::find(&mut **tx, open).await;
        }
        checkout.pay_for_id = offer.id.to_string();
        let price = offer.price();
        Product { price, seller: offer.seller_id, title: offer.title, active: true, shares: Vec::new(), tax: offer.tax }
    } else {
        catalog::on_sale(&mut **tx, checkout.pay_for, &checkout.pay_for_id).await?
    };

    accounts::refuse_paying_oneself("payForId", checkout.buyer.as_ref(), &product.seller)?;
    accounts::mention(&mut **tx, &checkout.buyer).await?;
    let proof_code: String = rand::random::<[u8; PROOF_LENGTH]>()
        .map(|byte| char::from(PROOF_ALPHABET[usize::from(byte % 32)]))
        .iter()
        .collect();
    let expires_at = clock::now(&mut **tx).await? + OPEN_FOR;
    sqlx::query!(
        "INSERT INTO payments (id, kind, status, currency, amount, title, payer_id, payer_name, payer_email, seller_id,
                               pay_for, pay_for_id, proof_code, send_receipt, expires_at, tax)
         VALUES ($1, 'purchase', 'created', $2, $3, $4, $5, $6, coalesce($7, (SELECT email FROM accounts WHERE id = $5)),
                 $8, $9, $10, $11, true, $12, $13)",
        id as _,
        product.price.currency.code(),
        product.price.minor,
        product.title,
        checkout.buyer as _,
        checkout.buyer_name,
        checkout.buyer_email,
        product.seller as _,
        checkout.pay_for as _,
        checkout.pay_for_id,
        proof_code,
        expires_at,
        product.tax as _,
    )
    .execute(&mut **tx)
    .await?;
    let fee = accounts::profile(&mut **tx, &product.seller).await?.fee_bps.unwrap_or(checkout.fee);
    let split = Split { seller: product.seller, fee, partner: checkout.partner, extras: product.shares };
    let tax = Tax::within(product.tax.as_ref(), product.price);
    let shares = [vec![Share::new(Book::Tax, tax.minor)], split.shares(tax.with(product.price.minor - tax.minor))];
    shares::freeze(tx, id, &shares.concat(), false).await?;
    let payment = payments::find(&mut **tx, id).await?;
    history::write(tx, Entry::of(&payment).paid(HistoryStatus::Pending)).await?;
    Ok(payment)
}

pub struct Proof {
    pub payment: Payment,
    pub paid_at: Time,
    /// Not once it is refunded in full or found fraudulent, or while a dispute has taken the money.
    pub stands: bool,
}

pub async fn proof(db: &PgPool, code: &str) -> Result<Proof> {
    let missing = Error::NotFound("proof of purchase");
    let Some((id, paid_at)) = paid_with(db, &code.trim().to_uppercase()).await? else { return Err(missing) };
    let payment = payments::find(db, id).await?;
    let disputed = reversals::of(db, id).await?.iter().any(|reversal| reversal.is_dispute() && reversal.stands());
    let stands =
        payment.status != PaymentStatus::Refunded && !disputed && !crate::fraud::fraudulent::is(db, id).await?;
    Ok(Proof { stands, paid_at, payment })
}

async fn paid_with(db: impl PgExecutor<'_>, code: &str) -> Result<Option<(PaymentId, Time)>> {
    let row = sqlx::query!("SELECT id, paid_at FROM payments WHERE proof_code = $1", code).fetch_optional(db).await?;
    Ok(row.and_then(|row| Some((row.id, row.paid_at?))))
}

/// The proofs of purchase that `text` quotes, as it spells them.
pub async fn proofs_in(db: &PgPool, text: &str) -> Result<Vec<String>> {
    // From a word's end, since an escape such as `\n` may come right before it.
    let words = text.split(|c: char| !c.is_ascii_alphanumeric());
    let endings: Vec<&str> = words.filter_map(|word| word.get(word.len().checked_sub(PROOF_LENGTH)?..)).collect();
    let quoted = sqlx::query_scalar!(
        r#"SELECT DISTINCT word AS "word!" FROM unnest($1::text[]) AS word JOIN payments ON proof_code = upper(word)"#,
        &endings as _,
    );
    Ok(quoted.fetch_all(db).await?)
}
