//! What an admin needs to judge a review or a person.

use sqlx::PgPool;
use sqlx::types::Json;

use crate::fraud::fingerprints::CardDetails;
use crate::fraud::reviews::{Review, Subject};
use crate::{AccountId, Currency, Money, PaymentId, Result, Time};

/// What one payer has paid with one card.
pub struct Source {
    pub payer: Option<AccountId>,
    /// What was typed at the checkout.
    pub payer_name: Option<String>,
    pub latest_payment: PaymentId,
    /// What the latest was for.
    pub title: String,
    pub payments: i64,
    pub paid: Money,
    pub card: Option<CardDetails>,
    pub card_first_seen_at: Option<Time>,
    /// The earner has saved that card.
    pub is_own_card: bool,
    pub is_blocked: bool,
    /// How many accounts made its latest 200 payments.
    pub card_users: i64,
}

/// An account's past, as payer and as earner together.
pub struct Record {
    pub account: AccountId,
    pub created_at: Time,
    pub payments: i64,
    pub refunds: i64,
    pub disputes: i64,
    pub is_suspended: bool,
    pub bank_last_four: Option<String>,
    pub bank_changed_at: Option<Time>,
}

/// Another account that has used the same card, or the same bank.
pub struct Link {
    pub account: AccountId,
    /// `None` for a bank.
    pub card: Option<CardDetails>,
    pub is_suspended: bool,
}

/// The five largest of its payments' sources. For a payout, those are the payee's latest 200 payments.
pub async fn sources(db: &PgPool, review: &Review) -> Result<Vec<Source>> {
    let rows = sqlx::query!(
        r#"WITH chosen AS (SELECT unnest($1::text[]) AS id
                           UNION (SELECT payment_id FROM payment_shares WHERE $3 AND account_id = $2 AND booked_at IS NOT NULL
                                  ORDER BY booked_at DESC LIMIT 200)),
                sources AS (SELECT payer_id, currency, fingerprint, brand, last_four, max(payer_name) AS payer_name,
                                   max(payments.id) AS latest, count(*) AS payments, sum(amount)::bigint AS paid
                            FROM payments LEFT JOIN payment_cards ON payment_id = id WHERE id = ANY(ARRAY(TABLE chosen))
                            GROUP BY 1, 2, 3, 4, 5 ORDER BY paid DESC, latest LIMIT 5)
           SELECT payer_id AS "payer: AccountId", payer_name, latest AS "latest!: PaymentId", payments AS "payments!",
                  paid AS "paid!", currency AS "currency!: Currency",
                  CASE WHEN fingerprint IS NOT NULL THEN to_json(sources) END AS "card: Json<CardDetails>",
                  least((SELECT min(created_at) FROM cards WHERE fingerprint = sources.fingerprint),
                        (SELECT paid_at FROM payments WHERE id = (
                             SELECT min(payment_id) FROM payment_cards WHERE fingerprint = sources.fingerprint))) AS first_seen_at,
                  EXISTS (SELECT FROM cards WHERE fingerprint = sources.fingerprint AND account_id = $2) AS "is_own_card!",
                  EXISTS (SELECT FROM blocks WHERE fingerprint = sources.fingerprint) AS "is_blocked!",
                  (SELECT title FROM payments WHERE id = latest) AS "title!",
                  (SELECT count(DISTINCT payer_id) FROM payments WHERE id = ANY(ARRAY(
                       SELECT payment_id FROM payment_cards WHERE fingerprint = sources.fingerprint ORDER BY 1 DESC LIMIT 200))
                  ) AS "card_users!"
           FROM sources ORDER BY paid DESC, latest"#,
        &review.subject.payments(db).await? as _,
        review.account_id as _,
        matches!(review.subject, Subject::Payout(_)),
    );
    let sources = rows.fetch_all(db).await?.into_iter().map(|row| Source {
        payer: row.payer,
        payer_name: row.payer_name,
        latest_payment: row.latest,
        payments: row.payments,
        paid: Money::new(row.paid, row.currency),
        card: row.card.map(|card| card.0),
        card_first_seen_at: row.first_seen_at,
        is_own_card: row.is_own_card,
        is_blocked: row.is_blocked,
        title: row.title,
        card_users: row.card_users,
    });
    Ok(sources.collect())
}

/// In the order given.
pub async fn records(db: &PgPool, accounts: &[&AccountId]) -> Result<Vec<Record>> {
    let records = sqlx::query_as!(
        Record,
        r#"SELECT id AS "account: AccountId", created_at, bank_last_four, bank_changed_at,
                  (SELECT coalesce(sum(total), 0)::bigint FROM list_lengths WHERE list = 'payments' AND account_id = id) AS "payments!",
                  (SELECT count(*) FROM reversals WHERE kind = 'refund' AND stripe_id IS NOT NULL
                   AND (paid_by = accounts.id OR sold_by = accounts.id)) AS "refunds!",
                  (SELECT count(*) FROM reversals WHERE kind = 'dispute' AND accounts.id IN (paid_by, sold_by)) AS "disputes!",
                  EXISTS (SELECT FROM suspensions WHERE account_id = id) AS "is_suspended!"
           FROM accounts LEFT JOIN connected_accounts ON account_id = id WHERE id = ANY($1) ORDER BY array_position($1, id::text)"#,
        accounts as _
    );
    Ok(records.fetch_all(db).await?)
}

/// Up to 50, the suspended first. Of each card, the latest 200 payments are looked at.
pub async fn links(db: &PgPool, account: &AccountId) -> Result<Vec<Link>> {
    let rows = sqlx::query!(
        r#"WITH own AS (SELECT fingerprint, brand, last_four FROM cards WHERE account_id = $1
                        UNION SELECT fingerprint, brand, last_four FROM payment_cards WHERE payment_id = ANY(ARRAY(
                            SELECT id FROM payments WHERE payer_id = $1 ORDER BY created_at DESC LIMIT 200))),
                linked (account_id, card) AS (
                    SELECT account_id, to_jsonb(own) FROM own, LATERAL (
                        (SELECT account_id FROM cards WHERE fingerprint = own.fingerprint LIMIT 200)
                        UNION SELECT payer_id FROM payments WHERE id = ANY(ARRAY(
                            SELECT payment_id FROM payment_cards WHERE fingerprint = own.fingerprint ORDER BY 1 DESC LIMIT 200))) AS users
                    UNION SELECT other.account_id, NULL FROM banks JOIN banks AS other USING (fingerprint) WHERE banks.account_id = $1)
           SELECT account_id AS "account!: AccountId", card AS "card: Json<CardDetails>",
                  EXISTS (SELECT FROM suspensions WHERE account_id = linked.account_id) AS "is_suspended!"
           FROM linked WHERE account_id <> $1 ORDER BY 3 DESC, 1, 2 LIMIT 50"#,
        account as _
    );
    let links = rows.fetch_all(db).await?.into_iter().map(|row| Link {
        account: row.account,
        card: row.card.map(|card| card.0),
        is_suspended: row.is_suspended,
    });
    Ok(links.collect())
}
