//! Early fraud warnings and Radar's reviews whose webhooks were lost.

use billing::fraud::signals::{self, SignalKind};
use gateway::{Listing, Range, Signal, SignalState};

use super::{Bookkeeping, Verdict, book};
use crate::Context;
use crate::fraud::ReadSignal;

pub async fn list(context: &Context, kind: SignalKind, range: Range<'_>) -> anyhow::Result<Listing<Signal>> {
    let range = Range { since: range.since.max(signals::watched_since(&context.db).await?), ..range };
    Ok(match kind {
        SignalKind::Warning => context.stripe.list_warnings(range).await?,
        SignalKind::RadarReview => context.stripe.list_open_radar_reviews(range).await?,
    })
}

/// Returns the difference, and stores the signal as its webhook would have.
pub async fn signal(context: &Context, kind: SignalKind, at_stripe: Signal) -> Verdict {
    let Some(intent) = at_stripe.intent.filter(|_| at_stripe.state == SignalState::Open) else { return Ok(None) };
    if signals::find(&context.db, &at_stripe.id).await?.is_some() || !signals::is_about_us(&context.db, &intent).await?
    {
        return Ok(None);
    }
    signals::note(&context.db, &at_stripe.id, kind, &intent).await?;
    book(format!("says that {intent} may be fraud"), Bookkeeping::Signal(ReadSignal { signal: at_stripe.id }))
}
