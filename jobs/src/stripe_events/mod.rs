//! Stripe's webhooks. An event only says where to look; the job it leads to asks Stripe.

mod echo;
mod handle_stripe_event;
mod topic;

use billing::fraud::signals;
use billing::{calls, stripe_events};
use gateway::webhook::Hint;
use sqlx::PgPool;

pub(crate) use self::echo::Echoes;
pub use self::handle_stripe_event::HandleStripeEvent;
use self::topic::Topic;
use crate::fraud::ReadSignal;
use crate::{Context, Job};

/// [`receive`], unless the event is an [echo] of a call's own hold or capture.
pub async fn take_in(context: &Context, hint: Hint) -> billing::Result<()> {
    if context.batches.echoes.is_echo(&hint).await { Ok(()) } else { receive(&context.db, hint).await }
}

/// Stores a verified event, and enqueues its job unless it was seen before or tells us nothing new.
pub async fn receive(db: &PgPool, hint: Hint) -> billing::Result<()> {
    let is_news = match Topic::of(&hint) {
        Some(Topic::Hold { intent }) => !calls::is_held(db, intent).await?,
        Some(Topic::Challenge { intent }) => calls::awaiting_challenge(db, intent).await?.is_some(),
        topic => topic.is_some(),
    };
    let object = hint.object.as_deref();
    if !is_news {
        return stripe_events::note(db, &hint.event, &hint.kind, object).await.map(drop);
    }
    let mut tx = db.begin().await?;
    if stripe_events::note(&mut *tx, &hint.event, &hint.kind, object).await? {
        if let Some(Topic::Signal { signal, kind, intent }) = Topic::of(&hint) {
            // From this commit on, no payout of what that payment earned leaves before the signal is read.
            signals::note(&mut *tx, signal, kind, intent).await?;
            ReadSignal { signal: signal.into() }.enqueue(&mut tx).await?;
        } else {
            HandleStripeEvent { hint }.enqueue(&mut tx).await?;
        }
    }
    Ok(tx.commit().await?)
}
