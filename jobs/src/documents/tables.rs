//! The columns of each export. They are named as the list routes name their fields.

use billing::history::{Direction, HistoryRow, HistoryStatus};
use billing::payouts::{Payout, PayoutStatus};
use billing::{Listed, Money, Time};
use chrono_tz::Tz;
use documents::{Cell, Column, TableWriter};
use foundation::Choices;

pub trait Tabular: Listed {
    const TITLE: &'static str;
    /// Writes its first `width` cells.
    fn write(&self, zone: Tz, width: usize, table: &mut dyn TableWriter) -> documents::Result;

    /// The line of a statement's totals that this row adds to, and how much.
    fn total(&self) -> (&'static str, Money);
}

pub(super) const fn text(name: &'static str, width: u8, printed: Option<(&'static str, u16)>) -> Column {
    Column { name, width, printed, is_number: false }
}

pub(super) const fn number(name: &'static str, printed: Option<(&'static str, u16)>) -> Column {
    Column { name, width: 16, printed, is_number: true }
}

pub(super) fn time(time: Time, zone: Tz) -> Cell<'static> {
    Cell::Time(time.with_timezone(&zone).fixed_offset())
}

pub const HISTORY: [Column; 13] = [
    text("created_at", 20, Some(("Date", 76))),
    text("id", 30, Some(("Reference", 164))),
    text("type", 10, Some(("Type", 46))),
    text("direction", 11, Some(("Side", 38))),
    text("status", 11, Some(("Status", 52))),
    text("description", 36, Some(("Description", 112))),
    text("other_party", 26, Some(("Other party", 90))),
    text("call_session_id", 30, None),
    number("window_number", None),
    number("gross_amount", Some(("Gross", 52))),
    number("fee", Some(("Fee", 50))),
    number("amount", Some(("Amount", 54))),
    text("currency", 11, Some(("", 30))),
];

/// Only for an account that has met with tax, so that every other's files keep their columns.
pub const TAXED_HISTORY: [Column; 14] = {
    let mut columns = [number("tax_amount", Some(("Tax", 46))); 14];
    columns.split_at_mut(HISTORY.len()).0.copy_from_slice(&HISTORY);
    columns[5].printed = Some(("Description", 88));
    columns[6].printed = Some(("Other party", 68));
    columns
};

pub const PAYOUTS: [Column; 7] = [
    text("created_at", 20, Some(("Date", 100))),
    text("id", 30, Some(("Reference", 180))),
    text("kind", 12, Some(("Kind", 90))),
    text("status", 12, Some(("Status", 90))),
    text("failure_code", 26, Some(("Reason", 174))),
    number("amount", Some(("Amount", 100))),
    text("currency", 11, Some(("", 30))),
];

impl Tabular for HistoryRow {
    const TITLE: &'static str = "Payment history";

    fn write(&self, zone: Tz, width: usize, table: &mut dyn TableWriter) -> documents::Result {
        let amount = |minor| Cell::Number(self.money(minor).major());
        table.row(
            &[
                time(self.created_at, zone),
                Cell::Text(&self.id),
                Cell::Text(self.kind.word()),
                Cell::Text(self.direction.word()),
                Cell::Text(self.status.word()),
                Cell::Text(&self.title),
                Cell::Text(self.other_party.as_deref().unwrap_or_default()),
                Cell::Text(self.call_id.as_deref().unwrap_or_default()),
                self.window_number.map_or(Cell::Text(""), |number| Cell::Number(number.into())),
                amount(self.gross_amount),
                amount(self.fee),
                amount(self.amount),
                Cell::Text(self.currency.code()),
                amount(self.tax_amount),
            ][..width],
        )
    }

    fn total(&self) -> (&'static str, Money) {
        let label = match (self.status, self.direction) {
            (HistoryStatus::Succeeded, Direction::Earned) => "Total earned",
            (HistoryStatus::Succeeded, Direction::Paid) => "Total paid",
            (HistoryStatus::Pending, _) => "Pending, not counted",
            (HistoryStatus::Failed, _) => "Failed, not counted",
        };
        (label, self.money(self.amount))
    }
}

impl Tabular for Payout {
    const TITLE: &'static str = "Payouts";

    fn write(&self, zone: Tz, _: usize, table: &mut dyn TableWriter) -> documents::Result {
        table.row(&[
            time(self.created_at, zone),
            Cell::Text(&self.id.to_string()),
            Cell::Text(self.kind.word()),
            Cell::Text(self.status.word()),
            Cell::Text(self.failure_code.as_deref().unwrap_or_default()),
            Cell::Number(self.money().major()),
            Cell::Text(self.currency.code()),
        ])
    }

    fn total(&self) -> (&'static str, Money) {
        let label = match self.status {
            PayoutStatus::Paid => "Total paid",
            PayoutStatus::Pending | PayoutStatus::InTransit => "On its way",
            PayoutStatus::Failed => "Failed, not counted",
        };
        (label, self.money())
    }
}
