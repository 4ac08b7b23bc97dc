use billing::history::{self, HistoryRow};
use poem_openapi::param::Query;
use poem_openapi::payload::Json;
use poem_openapi::{Enum, Object, OpenApi};

use crate::edge::auth::Anyone;
use crate::edge::error::Result;
use crate::wire::{Account, Choice, Count, CurrencyCode, Day, ListQuery, Major, Paging, Timestamp, Zone, page_type};
use crate::{State, Tag};

#[derive(Enum)]
#[oai(remote = "history::HistoryType", rename_all = "snake_case")]
enum HistoryType {
    Capture,
    Purchase,
    Refund,
    Dispute,
}

#[derive(Enum)]
#[oai(remote = "history::HistoryStatus", rename_all = "snake_case")]
pub enum HistoryStatus {
    Pending,
    Succeeded,
    Failed,
}

#[derive(Enum)]
#[oai(remote = "history::Direction", rename_all = "snake_case")]
enum Direction {
    Paid,
    Earned,
}

#[derive(Object)]
pub struct HistoryEntry {
    id: String,
    call_session_id: Option<String>,
    window_number: Option<i32>,
    #[oai(rename = "type")]
    kind: HistoryType,
    direction: Direction,
    /// What the payer was charged, or the earner's share. Negative for refunds and disputes.
    amount: Major,
    gross_amount: Major,
    /// For an earner, the part of `gross_amount` that went to others.
    fee: Major,
    currency: String,
    status: HistoryStatus,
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
        page: Query<Option<Count>>,
        per_page: Query<Option<Count>>,
        start_date: Query<Option<Day>>,
        end_date: Query<Option<Day>>,
        timezone: Query<Option<Zone>>,
        status: Query<Option<Choice<HistoryStatus>>>,
        currency: Query<Option<CurrencyCode>>,
        #[oai(name = "accountId")] account: Query<Option<Account>>,
    ) -> Result<Json<HistoryPage>> {
        let paging = Paging::new(&app, page.0, per_page.0)?;
        let filter = ListQuery::new(account, currency, status, [start_date, end_date], timezone).filter(&caller)?;
        Ok(HistoryPage::new(paging, filter.page::<HistoryRow>(&app.db, paging.page()).await?))
    }
}
