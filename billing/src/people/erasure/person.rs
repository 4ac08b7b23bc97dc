//! What a person is known by, and how far each of those words is looked for.

use serde_json::Value;

use super::words::{Words, is_spaced};
use crate::{AccountId, Result, Tx};

/// What was typed at a checkout is in none of its sets, but for e-mail addresses: it could be any words at all.
pub struct Person {
    pub account: AccountId,
    /// Their Stripe customers, replaced ones too.
    pub customers: Vec<String>,
    /// Present and earlier ones.
    pub addresses: Vec<String>,
    /// Those of their addresses that no other account has.
    pub mailboxes: Vec<String>,
    /// For other people's records. A name of one word is left out, since it may be a value that the platform relies on.
    pub distinctive: Words,
    /// For their own records, and for all that admins wrote.
    pub known: Words,
    /// For the labels of their own calls, which may repeat the `guest_name`.
    pub with_guest_names: Words,
}

impl Person {
    /// An earner keeps their name and their present tax id.
    pub async fn read(tx: &mut Tx, account: &AccountId, customers: Vec<String>, is_earner: bool) -> Result<Self> {
        let known = sqlx::query!(
            r#"SELECT array(SELECT word FROM accounts, unnest(ARRAY[name, tax_id]) AS word WHERE id = $1 AND word IS NOT NULL AND NOT $2
                            UNION SELECT value FROM aliases JOIN accounts ON id = account_id
                                WHERE id = $1 AND (kind = 'name' AND NOT $2 OR kind = 'tax_id' AND value IS DISTINCT FROM tax_id)) AS "names!",
                      array(SELECT DISTINCT guest_name FROM calls WHERE guest_id = $1 AND guest_name IS NOT NULL) AS "guest_names!",
                      array(SELECT payment_method_id FROM calls WHERE guest_id = $1
                            UNION SELECT w.payment_method_id FROM call_windows AS w JOIN calls ON id = call_id WHERE guest_id = $1) AS "cards!""#,
            account as _,
            is_earner,
        );
        let known = known.fetch_one(&mut **tx).await?;
        let names = known.names;
        let (addresses, mailboxes) = addresses(tx, account, &customers).await?;
        let unique = || addresses.iter().chain(&known.cards);
        Ok(Self {
            distinctive: Words::new(unique().chain(names.iter().filter(|name| is_distinctive(name))))?,
            known: Words::new(unique().chain(&names))?,
            with_guest_names: Words::new(unique().chain(&names).chain(&known.guest_names))?,
            account: account.clone(),
            customers,
            addresses,
            mailboxes,
        })
    }
}

fn is_distinctive(name: &str) -> bool {
    let name = name.trim();
    name.chars().count() > 2 && !name.chars().all(|c| is_spaced(c) && c.is_alphabetic())
}

/// All their addresses, and those that are theirs alone. One that they only had or typed, and that another account has now, is that one's.
async fn addresses(tx: &mut Tx, account: &AccountId, customers: &[String]) -> Result<(Vec<String>, Vec<String>)> {
    let rows = sqlx::query!(
        r#"WITH given (address) AS (
               SELECT email FROM accounts WHERE id = $1
               UNION SELECT value FROM aliases WHERE account_id = $1 AND kind = 'email'
               UNION SELECT email FROM stripe_customers WHERE id = ANY($2)
               UNION SELECT payer_email FROM payments WHERE payer_id = $1
               UNION SELECT unnest($3::text[])),
           shared AS (SELECT lower(email) AS address FROM accounts WHERE id <> $1 AND lower(email) IN (SELECT lower(address) FROM given))
           SELECT address AS "address!", lower(address) IN (TABLE shared) AS "is_shared!",
                  EXISTS (SELECT FROM accounts WHERE id = $1 AND email = given.address) AS "is_present!"
           FROM given WHERE btrim(address) <> ''"#,
        account as _,
        customers,
        &set_by_admins(tx, account).await?,
    );
    let rows = rows.fetch_all(&mut **tx).await?;
    let theirs = rows.iter().filter(|row| row.is_present || !row.is_shared).map(|row| row.address.clone()).collect();
    Ok((theirs, rows.into_iter().filter(|row| !row.is_shared).map(|row| row.address).collect()))
}

/// The audit log knows addresses that were replaced before aliases were kept.
async fn set_by_admins(tx: &mut Tx, account: &AccountId) -> Result<Vec<String>> {
    let edits = sqlx::query_scalar!(
        "SELECT details FROM audit_log WHERE about @> ARRAY[$1] AND action LIKE 'PUT /v1/accounts/%' AND status = 200",
        account as _,
    );
    let address = |details: &String| Some(serde_json::from_str::<Value>(details).ok()?["email"].as_str()?.to_owned());
    Ok(edits.fetch_all(&mut **tx).await?.iter().filter_map(address).collect())
}
