use super::{Direction, HistoryStatus, HistoryType};
use crate::{Currency, Listed, Money, Time};

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct HistoryRow {
    /// The payment's id, or the refund's or dispute's.
    pub id: String,
    pub direction: Direction,
    pub kind: HistoryType,
    pub status: HistoryStatus,
    pub currency: Currency,
    pub amount: i64,
    pub gross_amount: i64,
    pub fee: i64,
    pub call_id: Option<String>,
    pub window_number: Option<i32>,
    pub title: String,
    pub other_party: Option<String>,
    pub created_at: Time,
}

impl HistoryRow {
    pub fn money(&self, minor: i64) -> Money {
        Money::new(minor, self.currency)
    }
}

impl Listed for HistoryRow {
    type Status = HistoryStatus;
    const TABLE: &'static str = "history";
    const COLUMNS: &'static str = "id, direction, type AS kind, status, currency, amount, gross_amount, fee, call_id, \
        window_number, title, other_party, created_at";
    const NEWEST_FIRST: &'static str = "created_at DESC, id DESC, direction DESC";

    fn hint(status: HistoryStatus) -> &'static str {
        if status == HistoryStatus::Succeeded { "true" } else { "status <> 'succeeded'" }
    }
}
