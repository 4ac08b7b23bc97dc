use sqlx::PgPool;
use sqlx::types::Json;

use crate::{CallId, Currency, Money, Page, Paged, PaymentId, Result, Scope, Slice, Time};

pub struct Listed {
    pub id: String,
    pub number: String,
    pub payment: PaymentId,
    pub call: Option<CallId>,
    /// Negative for a credit note.
    pub amount: Money,
    /// Of the payment or the refund.
    pub at: Time,
}

/// Where a list's ids come from. Its statement takes the party, the currency and the two dates as `$1` to `$4`.
struct Source {
    /// Each `id` that may be an invoice's, and its `place`.
    ids: &'static str,
    /// The columns that it is read by, through an index.
    order: &'static str,
    /// A quicker way to its length than counting all that matches, where there is one.
    short_cut: fn(&Scope) -> Option<&'static str>,
}

const TALLIED: &str = "SELECT coalesce(sum(total), 0) FROM list_lengths
    WHERE list = 'invoices' AND account_id = coalesce($1, '') AND kind = coalesce($2, kind)";

const EVERYONES: &[Source] =
    &[Source { ids: "SELECT id, 0 AS place FROM invoices", order: "id", short_cut: |_| Some(TALLIED) }];

const BETWEEN_DATES: &[Source] = &[
    Source {
        ids: "SELECT id, 0 AS place FROM payments
              WHERE paid_at >= coalesce($3::timestamptz, '-infinity') AND paid_at < coalesce($4::timestamptz, 'infinity')",
        order: "id",
        short_cut: |_| {
            Some(
                "SELECT count(*) FROM payments JOIN invoices USING (id) WHERE ($2::text IS NULL OR currency = $2)
                 AND paid_at >= coalesce($3, '-infinity') AND paid_at < coalesce($4, 'infinity')",
            )
        },
    },
    Source {
        ids: "SELECT unnest(ARRAY[id, counterpart(id)]) AS id, 0 AS place FROM reversals
              WHERE kind = 'refund' AND created_at >= coalesce($3, '-infinity') AND created_at < coalesce($4, 'infinity')",
        order: "id",
        short_cut: |_| None,
    },
];

const A_PARTYS: &[Source] = &[
    Source {
        // Whoever buys from themselves has two rows.
        ids: "SELECT id, created_at AS place FROM history AS own WHERE account_id = $1 AND (direction = 'paid' OR
                  (SELECT 1 FROM history WHERE id = own.id AND account_id = $1 AND direction = 'paid') IS NULL)",
        order: "place, id",
        short_cut: |scope| scope.from.or(scope.until).is_none().then_some(TALLIED),
    },
    // The corrections of its failed refunds.
    Source {
        ids: "SELECT DISTINCT counterpart(id) AS id, created_at AS place FROM history WHERE account_id = $1 AND status <> 'succeeded'",
        order: "place, id",
        short_cut: |_| None,
    },
];

impl Source {
    /// Each invoice is looked up by itself. A merge would read them all, from the newest down to the page.
    fn matching(&self) -> String {
        format!(
            "SELECT listed.*, series, number, payments.id AS payment, payments.call_id, currency, dated.at,
                    coalesce(refund.amount, payments.amount) * CASE series WHEN 'CN' THEN -1 ELSE 1 END AS amount
             FROM ({}) AS listed CROSS JOIN LATERAL (SELECT series, number FROM invoices WHERE id = listed.id OFFSET 0) AS invoice
             LEFT JOIN reversals AS refund ON refund.id = CASE series WHEN 'CN' THEN listed.id ELSE counterpart(listed.id) END
             JOIN payments ON payments.id = coalesce(refund.payment_id, listed.id),
             LATERAL (SELECT coalesce(refund.created_at, paid_at) AS at) AS dated
             WHERE ($2::text IS NULL OR currency = $2) AND ($3::timestamptz IS NULL OR at >= $3) AND ($4::timestamptz IS NULL OR at < $4)",
            self.ids
        )
    }

    fn length(&self, scope: &Scope) -> String {
        match (self.short_cut)(scope) {
            Some(length) => format!("({length})"),
            None => format!("(SELECT count(*) FROM ({}) AS matching)", self.matching()),
        }
    }

    /// The row `$5`, if it has that.
    fn last_seen(&self) -> String {
        format!("SELECT {} FROM ({}) AS listed JOIN invoices USING (id) WHERE id = $5", self.order, self.ids)
    }

    /// Enough of what follows that row to fill the page.
    fn newest(&self) -> String {
        format!(
            "(SELECT * FROM ({matching}) AS matching WHERE $5::text IS NULL OR ({order}) < (TABLE last_seen)
              ORDER BY {newest_first} DESC LIMIT $6::bigint + $7::bigint)",
            matching = self.matching(),
            order = self.order,
            newest_first = self.order.replace(',', " DESC,"),
        )
    }
}

/// Newest first: everyone's by when their payments and refunds began, and an account's as in its history.
pub async fn list(db: &PgPool, scope: &Scope, slice: Slice) -> Result<Paged<Listed>> {
    read(db, scope, slice, |source| source.length(scope)).await
}

/// A page of that list, without its length.
pub async fn rows(db: &PgPool, scope: &Scope, page: Page) -> Result<Vec<Listed>> {
    Ok(read(db, scope, page.into(), |_| "0".into()).await?.rows)
}

async fn read(db: &PgPool, scope: &Scope, slice: Slice, length: impl Fn(&Source) -> String) -> Result<Paged<Listed>> {
    let sources = match (&scope.party, scope.from.or(scope.until)) {
        (Some(_), _) => A_PARTYS,
        (None, Some(_)) => BETWEEN_DATES,
        (None, None) => EVERYONES,
    };
    let all = |part: &dyn Fn(&Source) -> String, between| sources.iter().map(part).collect::<Vec<_>>().join(between);
    let sql = format!(
        "WITH last_seen AS ({} LIMIT 1)
         SELECT ({})::bigint, EXISTS (TABLE last_seen), (SELECT json_agg(page) FROM (
             SELECT * FROM ({}) AS newest ORDER BY place DESC, id DESC LIMIT $6 OFFSET $7) AS page)",
        all(&Source::last_seen, " UNION ALL "),
        all(&length, " + "),
        all(&Source::newest, " UNION ALL "),
    );
    // Planned each time, since only then do the conditions that were not given fall away.
    let page = sqlx::query_as(sqlx::AssertSqlSafe(sql))
        .persistent(false)
        .bind(&scope.party)
        .bind(scope.currency)
        .bind(scope.from)
        .bind(scope.until);
    let page = page.bind(slice.after_id()).bind(slice.fetch()).bind(slice.offset);
    let (total, is_known, rows): (i64, bool, Option<Json<Vec<Row>>>) = page.fetch_one(db).await?;
    slice.check(is_known)?;
    Ok(slice.cut(rows.map(|rows| rows.0).unwrap_or_default(), total).map(|row| Listed {
        number: super::number(&row.series, row.number),
        id: row.id,
        payment: row.payment,
        call: row.call_id,
        amount: Money::new(row.amount, row.currency),
        at: row.at,
    }))
}

#[derive(Debug, serde::Deserialize)]
struct Row {
    id: String,
    series: String,
    number: i64,
    payment: PaymentId,
    call_id: Option<CallId>,
    currency: Currency,
    amount: i64,
    at: Time,
}
