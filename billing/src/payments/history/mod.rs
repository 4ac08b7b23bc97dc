//! Each account's list of what it paid and earned.

mod row;
mod write;

pub use row::HistoryRow;
pub(crate) use write::{Entry, restate, write, write_all};

foundation::choices! {
    #[derive(sqlx::Type)]
    #[sqlx(type_name = "history_type", rename_all = "snake_case")]
    pub enum HistoryType {
        Capture = "capture",
        Purchase = "purchase",
        Refund = "refund",
        Dispute = "dispute",
        Adjustment = "adjustment",
    }
}

foundation::choices! {
    #[derive(sqlx::Type)]
    #[sqlx(type_name = "history_status", rename_all = "snake_case")]
    pub enum HistoryStatus {
        Pending = "pending",
        Succeeded = "succeeded",
        Failed = "failed",
    }
}

foundation::choices! {
    #[derive(sqlx::Type)]
    #[sqlx(type_name = "direction", rename_all = "snake_case")]
    pub enum Direction {
        Paid = "paid",
        Earned = "earned",
    }
}

/// Whether any of the account's rows has tax in it.
pub async fn has_tax(db: &sqlx::PgPool, account: &crate::AccountId) -> crate::Result<bool> {
    let taxed =
        sqlx::query_scalar!("SELECT 1 FROM history WHERE account_id = $1 AND tax_amount <> 0 LIMIT 1", account as _);
    Ok(taxed.fetch_optional(db).await?.is_some())
}
