use sqlx::Row;
use sqlx::postgres::PgRow;

use super::{Direction, HistoryStatus, HistoryType};
use crate::{Currency, Listed, Money, Time};

#[derive(Clone, Debug)]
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
    pub tax_amount: i64,
}

impl HistoryRow {
    pub fn money(&self, minor: i64) -> Money {
        Money::new(minor, self.currency)
    }
}

/// By position and without type checks, because an export does this a million times.
impl sqlx::FromRow<'_, PgRow> for HistoryRow {
    fn from_row(row: &PgRow) -> sqlx::Result<Self> {
        Ok(Self {
            id: row.try_get_unchecked(0)?,
            direction: row.try_get_unchecked(1)?,
            kind: row.try_get_unchecked(2)?,
            status: row.try_get_unchecked(3)?,
            currency: row.try_get_unchecked(4)?,
            amount: row.try_get_unchecked(5)?,
            gross_amount: row.try_get_unchecked(6)?,
            fee: row.try_get_unchecked(7)?,
            call_id: row.try_get_unchecked(8)?,
            window_number: row.try_get_unchecked(9)?,
            title: row.try_get_unchecked(10)?,
            other_party: row.try_get_unchecked(11)?,
            created_at: row.try_get_unchecked(12)?,
            tax_amount: row.try_get_unchecked(13)?,
        })
    }
}

impl Listed for HistoryRow {
    type Status = HistoryStatus;
    const TABLE: &'static str = "history";
    const COLUMNS: &'static str = "id, direction, type AS kind, status, currency, amount, gross_amount, fee, call_id, \
        window_number, title, other_party, created_at, tax_amount";
    const NEWEST_FIRST: &'static str = "created_at DESC, id DESC, direction DESC";

    fn id(&self) -> String {
        self.id.clone()
    }
}
