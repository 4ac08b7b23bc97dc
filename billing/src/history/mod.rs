//! Each account's list of what it paid and earned.

mod row;
mod write;

pub use row::HistoryRow;
pub(crate) use write::{Entry, restate, write};

#[derive(Clone, Copy, Debug, Eq, PartialEq, serde::Serialize, sqlx::Type)]
#[serde(rename_all = "snake_case")]
#[sqlx(type_name = "history_type", rename_all = "snake_case")]
pub enum HistoryType {
    Capture,
    Purchase,
    Refund,
    Dispute,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq, serde::Serialize, serde::Deserialize, sqlx::Type)]
#[serde(rename_all = "snake_case")]
#[sqlx(type_name = "history_status", rename_all = "snake_case")]
pub enum HistoryStatus {
    Pending,
    Succeeded,
    Failed,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq, serde::Serialize, sqlx::Type)]
#[serde(rename_all = "snake_case")]
#[sqlx(type_name = "direction", rename_all = "snake_case")]
pub enum Direction {
    Paid,
    Earned,
}
