//! The steps by which a refund or a dispute came to be as it is. Each is booked, however late we hear of it, so the
//! history and the papers do not depend on when that was. A recovery also dates each, so that a refund of March which
//! failed in April is still March's.

use gateway::{Funds, Reversal};

use crate::Context;

/// A reversal as it stood for a while.
pub(super) struct Episode {
    /// Unix time.
    pub from: i64,
    pub reversal: Reversal,
    /// Whether a later episode follows it.
    pub is_past: bool,
}

impl Episode {
    fn present(reversal: Reversal) -> Self {
        let from = reversal.fees.iter().map(|fee| fee.created).max().unwrap_or(reversal.created);
        Self { from, reversal, is_past: false }
    }

    /// If money has come back: the episode in which all of it was gone.
    fn before(&self) -> Option<Self> {
        let now = &self.reversal;
        if now.funds != Funds::Returned && !now.is_partly_returned {
            return None;
        }
        let fees: Vec<_> = now.fees.iter().filter(|fee| fee.gross_minor < 0).cloned().collect();
        let from = fees.first().map_or(now.created, |fee| fee.created);
        let (funds, amount_minor, is_open) = (Funds::Gone, now.claimed_minor, now.is_dispute);
        let reversal = Reversal { funds, amount_minor, is_open, is_partly_returned: false, fees, ..now.clone() };
        Some(Self { from, reversal, is_past: true })
    }
}

/// What came back goes first, so that it is there for a later refund to take.
pub(super) fn returns_first(mut all: Vec<Reversal>) -> Vec<Episode> {
    all.sort_by_key(|one| one.funds != Funds::Returned);
    all.into_iter().map(Episode::present).flat_map(|now| [now.before(), Some(now)]).flatten().collect()
}

/// Oldest first.
pub(super) async fn by_date(context: &Context, all: Vec<Reversal>) -> gateway::Result<Vec<Episode>> {
    let mut episodes = returns_first(all);
    for Episode { from, reversal, .. } in &mut episodes {
        // A refund does not say when it failed.
        if reversal.funds == Funds::Returned && !reversal.is_dispute {
            let moved = context.stripe.transactions_of(&reversal.id).await?;
            *from = moved.iter().map(|one| one.created).max().unwrap_or(reversal.created);
        }
    }
    episodes.sort_by_key(|episode| episode.from);
    Ok(episodes)
}
