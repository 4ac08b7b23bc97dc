//! What was asked for and accepted. It shares no code with `billing`.

#[derive(Default)]
pub struct Model {
    /// Seconds since the start, on the billing clock.
    pub now: u32,
    pub calls: Vec<Call>,
    pub sales: Vec<Sale>,
    /// The account and amount of each payout request or advance that was taken.
    pub payouts: Vec<(String, i64)>,
}

#[derive(Clone)]
pub struct Call {
    pub id: String,
    pub card: String,
    pub host: String,
    pub rate: i64,
    pub window: i64,
    pub max_minutes: i64,
    pub hung_up_at: Option<u32>,
    pub card_was_declining: bool,
}

#[derive(Clone)]
pub struct Sale {
    pub id: String,
    pub intent: String,
    pub seller: String,
    /// A multiple of 100.00, so that every tenth of every share is a whole cent.
    pub amount: i64,
    pub has_partner: bool,
    pub paid: bool,
    /// The offer, while it is in escrow.
    pub in_escrow: Option<String>,
    /// Refunds by an admin that Holdfast confirmed, and those whose outcome it left open.
    pub refunds_confirmed: Vec<String>,
    pub refunds_open: usize,
}

/// A capture less 7%, rounded half up.
pub fn hosts_part(captured: i64) -> i64 {
    captured - (captured * 7 + 50) / 100
}

impl Model {
    pub fn summary(&self) -> String {
        format!(
            "{} calls, {} purchases and offers, {} payouts asked for",
            self.calls.len(),
            self.sales.len(),
            self.payouts.len()
        )
    }
}
