//! The steps by which a refund or a dispute came to be as it is. A recovery books each under its own date, so that a
//! refund of March which failed in April is still March's.

use gateway::{Funds, Reversal};

use crate::Context;

/// A reversal as it stood from this Unix time on.
pub(super) type DatedReversal = (i64, Reversal);

/// Only how each stands now. What came back goes first, so that it is there for a later refund to take.
pub(super) fn latest(all: Vec<Reversal>) -> Vec<DatedReversal> {
    let changed_at = |one: &Reversal| one.fees.iter().map(|fee| fee.created).max().unwrap_or(one.created);
    // A refund does not say when it failed.
    let time =
        |one: &Reversal| if one.funds == Funds::Returned && !one.is_dispute { i64::MAX } else { changed_at(one) };
    let mut episodes: Vec<DatedReversal> = all.into_iter().map(|one| (time(&one), one)).collect();
    episodes.sort_by_key(|(_, one)| one.funds != Funds::Returned);
    episodes
}

/// Every step of each, oldest first.
pub(super) async fn all(context: &Context, all: Vec<Reversal>) -> gateway::Result<Vec<DatedReversal>> {
    let mut episodes = Vec::new();
    for (changed_at, now) in latest(all) {
        if now.funds != Funds::Returned && !now.is_partly_returned {
            episodes.push((changed_at, now));
            continue;
        }
        let returned_at = match now.is_dispute {
            true => changed_at,
            false => context
                .stripe
                .transactions_of(&now.id)
                .await?
                .iter()
                .map(|one| one.created)
                .max()
                .unwrap_or(now.created),
        };
        let fees: Vec<_> = now.fees.iter().filter(|fee| fee.gross_minor < 0).cloned().collect();
        let left_at = fees.first().map_or(now.created, |fee| fee.created);
        let (funds, amount_minor, is_open) = (Funds::Gone, now.claimed_minor, now.is_dispute);
        episodes
            .push((left_at, Reversal { funds, amount_minor, is_open, is_partly_returned: false, fees, ..now.clone() }));
        episodes.push((returned_at, now));
    }
    episodes.sort_by_key(|(time, _)| *time);
    Ok(episodes)
}
