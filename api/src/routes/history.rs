use billing::history::{Direction, HistoryRow, HistoryStatus, HistoryType};
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Anyone;
use crate::edge::{ListQuery, Paging, Result, State};
use crate::routes::Tag;
use crate::wire::{Choice, Major, Timestamp, page_type};

#[derive(Object)]
pub struct HistoryEntry {
    id: String,
    call_session_id: Option<String>,
    window_number: Option<i32>,
    #[oai(rename = "type")]
    kind: Choice<HistoryType>,
    direction: Choice<Direction>,
    /// What the payer was charged, or the earner's share. Negative for refunds and disputes.
    amount: Major,
    gross_amount: Major,
    /// For an earner, the part of `gross_amount` that went to others, without the tax.
    fee: Major,
    /// The part of `gross_amount` that is tax.
    tax_amount: Major,
    currency: String,
    status: Choice<HistoryStatus>,
    description: String,
    other_party: Option<String>,
    created_at: Timestamp,
}

page_type!(HistoryPage, HistoryEntry);

impl From<HistoryRow> for HistoryEntry {
    fn from(row: HistoryRow) -> Self {
        Self {
            amount: Major(row.money(row.amount)),
            gross_amount: Major(row.money(row.gross_amount)),
            fee: Major(row.money(row.fee)),
            tax_amount: Major(row.money(row.tax_amount)),
            id: row.id,
            call_session_id: row.call_id,
            window_number: row.window_number,
            kind: row.kind.into(),
            direction: row.direction.into(),
            currency: row.currency.to_string(),
            status: row.status.into(),
            description: row.title,
            other_party: row.other_party,
            created_at: Timestamp(row.created_at),
        }
    }
}

pub struct HistoryRoutes;

#[OpenApi(tag = "Tag::History")]
impl HistoryRoutes {
    /// List what an account paid and earned, newest first
    ///
    /// Both dates are included, in UTC unless `timezone` is given. Without `currency`, every currency is listed.
    #[oai(path = "/v1/payments/history", method = "get", operation_id = "listHistory")]
    async fn list(
        &self,
        caller: Anyone,
        app: State<'_>,
        Paging(page): Paging,
        query: ListQuery<HistoryStatus>,
    ) -> Result<Json<HistoryPage>> {
        let filter = query.filter(&caller)?;
        Ok(HistoryPage::new(page, filter.page::<HistoryRow>(&app.db, page).await?))
    }
}
