//! Forgetting a person. The ledger and issued invoices stay, as do an earner's name and tax id.

mod documents;
mod free_text;
mod keys;
mod leftovers;
mod person;
mod tasks;
mod traces;
mod words;

use sqlx::PgExecutor;

pub use leftovers::{Leftovers, finish, leftovers};
pub use tasks::{Target, Task};
pub use traces::Wording;

use self::person::Person;
use crate::{AccountId, Error, Result, Time, Tx, accounts};

/// Refuses while money still depends on the person.
pub async fn check(db: impl PgExecutor<'_>, account: &AccountId) -> Result<()> {
    let obstacle = sqlx::query_scalar!(
        "SELECT CASE
             WHEN EXISTS (SELECT FROM calls WHERE status IN ('pending', 'waiting', 'active', 'ending') AND $1 IN (host_id, guest_id))
                 THEN 'a live call'
             WHEN EXISTS (SELECT FROM offers WHERE (buyer_id = $1 OR seller_id = $1) AND (status < 'paid' OR (status = 'paid' AND EXISTS (
                              SELECT FROM payments JOIN payment_shares AS share ON payment_id = payments.id
                              WHERE pay_for = 'offer' AND pay_for_id = offers.id AND payments.status <> 'canceled' AND taken_back < share.amount))))
                 THEN 'an open offer'
             WHEN EXISTS (SELECT FROM reversals JOIN payments ON payments.id = payment_id
                          WHERE reversals.kind = 'dispute' AND is_open AND $1 IN (payer_id, seller_id))
                 THEN 'an open dispute'
             WHEN EXISTS (SELECT FROM reviews WHERE status = 'open' AND kind <> 'payout' AND $1 IN (payer_id, account_id))
                 THEN 'money under review'
             WHEN EXISTS (SELECT FROM payouts WHERE account_id = $1 AND (status < 'paid' OR (status = 'failed' AND restored_at IS NULL)))
                 THEN 'a payout under way'
             WHEN EXISTS (SELECT FROM payments JOIN payment_shares ON payment_id = id WHERE status = 'processing' AND account_id = $1)
                 THEN 'earnings from a bank debit under way'
             WHEN EXISTS (SELECT FROM balances WHERE account_id = $1 AND earned <> paid_out) THEN 'a balance'
         END FROM accounts WHERE id = $1",
        account as _,
    );
    match obstacle.fetch_optional(db).await?.ok_or(Error::NotFound("account"))? {
        Some(obstacle) => Err(Error::Conflict(format!("the account has {obstacle}"))),
        None => Ok(()),
    }
}

pub async fn erased_at(db: impl PgExecutor<'_>, account: &AccountId) -> Result<Option<Time>> {
    Ok(sqlx::query_scalar!("SELECT erased_at FROM accounts WHERE id = $1", account as _)
        .fetch_optional(db)
        .await?
        .flatten())
}

/// Does the database's part, and notes the [`leftovers`]. Returns whether this is the first time.
pub async fn erase(tx: &mut Tx, account: &AccountId) -> Result<bool> {
    // No call can begin on their cards meanwhile. One saved without a token is theirs if it paid for nobody else.
    let customers = sqlx::query_scalar!(
        "SELECT id FROM stripe_customers WHERE account_id = $1 OR (account_id IS NULL AND id IN (
             SELECT customer_id FROM calls WHERE guest_id = $1
             UNION SELECT value FROM aliases WHERE account_id = $1 AND kind = 'customer'
             UNION SELECT w.customer_id FROM call_windows AS w JOIN calls ON id = call_id WHERE guest_id = $1
             EXCEPT SELECT customer_id FROM calls WHERE guest_id IS DISTINCT FROM $1)) FOR UPDATE",
        account as _,
    );
    let customers = customers.fetch_all(&mut **tx).await?;
    lock_records(tx, account).await?;
    accounts::lock_parties(tx, [account]).await?;
    check(&mut **tx, account).await?;
    let is_first = erased_at(&mut **tx, account).await?.is_none();
    let is_earner = sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM daily_earnings WHERE account_id = $1) AS "is!""#,
        account as _
    );
    let is_earner = is_earner.fetch_one(&mut **tx).await?;

    sqlx::query!("SELECT set_config('holdfast.erasing', 'on', true)").fetch_one(&mut **tx).await?;
    let person = Person::read(tx, account, customers, is_earner).await?;
    clear_messages(tx, &person).await?;
    let changed = free_text::redact(tx, &person).await?;
    let operations = keys::digest(tx, &person).await?;
    leftovers::note(tx, account, &person.customers).await?;
    tasks::note(tx, &person, &changed, &operations).await?;
    clear_fingerprints(tx, &person).await?;
    // Last, because the steps above find things by these columns.
    clear_columns(tx, &person, is_earner).await?;
    Ok(is_first)
}

/// In the order of the jobs, which lock a record before its parties. A refund may still be at work on one.
async fn lock_records(tx: &mut Tx, account: &AccountId) -> Result<()> {
    // Checked before the locks too, so that an erasure which will be refused delays no live call.
    check(&mut **tx, account).await?;
    for lock in [
        "SELECT FROM calls WHERE host_id = $1 OR guest_id = $1 ORDER BY id FOR NO KEY UPDATE",
        "SELECT FROM payments WHERE payer_id = $1 OR seller_id = $1 ORDER BY window_number DESC, id FOR NO KEY UPDATE",
        "SELECT FROM offers WHERE buyer_id = $1 OR seller_id = $1 ORDER BY id FOR NO KEY UPDATE",
    ] {
        sqlx::query(lock).bind(account).execute(&mut **tx).await?;
    }
    Ok(())
}

/// The columns that are there to hold a name, an address or a card.
async fn clear_columns(tx: &mut Tx, person: &Person, is_earner: bool) -> Result<()> {
    let cleared = sqlx::query!(
        "WITH customers AS (UPDATE stripe_customers SET account_id = NULL, email = '', default_card = NULL WHERE id = ANY($2)),
              -- Replaced before aliases were kept, or saved without a token, and never used for a call.
              strays AS (UPDATE stripe_customers AS stray SET email = ''
                         WHERE account_id IS NULL AND id <> ALL($2) AND email = ANY($4)
                           AND NOT EXISTS (SELECT FROM calls WHERE customer_id = stray.id)),
              forgotten AS (DELETE FROM aliases WHERE account_id = $1),
              calls AS (UPDATE calls SET guest_name = NULL, payment_method_id = '', customer_id = '', card_swaps = '[]', barred_cards = '{}'
                        WHERE guest_id = $1 RETURNING id),
              windows AS (UPDATE call_windows SET payment_method_id = '', customer_id = '' WHERE call_id IN (TABLE calls)),
              paid AS (UPDATE payments SET payer_name = NULL, payer_email = NULL WHERE payer_id = $1 RETURNING id),
              named (id, direction) AS (
                  SELECT id, 'earned'::direction FROM paid UNION ALL SELECT id, 'paid' FROM payments WHERE seller_id = $1 AND NOT $3),
              listed AS (UPDATE history SET other_party = $1 WHERE (id, direction) IN (
                  TABLE named UNION ALL SELECT reversals.id, direction FROM reversals JOIN named ON named.id = payment_id))
         UPDATE accounts SET email = NULL, address = NULL, name = CASE WHEN $3 THEN name END, tax_id = CASE WHEN $3 THEN tax_id END,
             erased_at = coalesce(erased_at, billing_now()) WHERE id = $1",
        person.account as _,
        &person.customers,
        is_earner,
        &person.mailboxes,
    );
    Ok(cleared.execute(&mut **tx).await.map(drop)?)
}

/// A blocked card's fingerprint stays in its block, and a suspended account keeps its banks'.
async fn clear_fingerprints(tx: &mut Tx, person: &Person) -> Result<()> {
    let cleared = sqlx::query!(
        "WITH saved AS (DELETE FROM cards WHERE account_id = $1 OR customer_id = ANY($2)),
              paid AS (DELETE FROM payment_cards WHERE payment_id IN (SELECT id FROM payments WHERE payer_id = $1)),
              signals AS (UPDATE fraud_signals SET fingerprint = NULL WHERE review_id IN (SELECT id FROM reviews WHERE payer_id = $1)),
              failed AS (UPDATE failed_cards SET cards = '{}' WHERE sender = 'account ' || $1)
         DELETE FROM banks WHERE account_id = $1 AND NOT EXISTS (SELECT FROM suspensions WHERE account_id = $1)",
        person.account as _,
        &person.customers,
    );
    Ok(cleared.execute(&mut **tx).await.map(drop)?)
}

/// What is about them as a whole: mail to them, which is then not sent, and an admin's edits of their details.
async fn clear_messages(tx: &mut Tx, person: &Person) -> Result<()> {
    let cleared = sqlx::query!(
        r#"WITH mail AS (UPDATE jobs SET args = args || '{"to": "", "subject": "", "text": ""}', errors = '[]', result = NULL
                         WHERE kind = 'send_mail' AND lower(args ->> 'to') IN (SELECT lower(unnest($2::text[])))),
                cards AS (DELETE FROM jobs WHERE kind = 'detach_card' AND owner = $1 AND state = 'succeeded')
           UPDATE audit_log SET details = '{}'
           WHERE action LIKE 'PUT /v1/accounts/%' AND (about @> ARRAY[$1] OR action = 'PUT /v1/accounts/' || $1)"#,
        person.account as _,
        &person.mailboxes,
    );
    Ok(cleared.execute(&mut **tx).await.map(drop)?)
}
