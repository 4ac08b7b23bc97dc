//! The shape of asking Stripe about a window: commit what is asked, ask, lock again, record.

use billing::calls::{self, Action, Call, Window};
use billing::{CallId, Time};
use gateway::Intent;

use super::advance::{advance_after, commit_request};
use crate::{Context, Outcome, recovery};

pub(super) type Answer = gateway::Result<Intent>;

/// An answer that decides nothing. The attempt fails, and the job is tried again.
pub(super) enum Undecided {
    /// Under the same key.
    Unknown(anyhow::Error),
    /// Under a new key, since this one would only replay its answer.
    KeySpent(anyhow::Error),
}

pub(super) trait Errand: Sync {
    fn step(&self) -> (CallId, Action);

    /// Notes on the call what is about to be asked, if that is still due.
    fn request(&self, call: &mut Call, now: Time) -> Option<Window>;

    /// No transaction is open meanwhile.
    async fn ask(&self, context: &Context, call: &Call, sent: &Window, now: Time) -> anyhow::Result<Answer>;

    /// The call may have moved on since `sent`.
    fn record(call: &mut Call, sent: &Window, answer: Answer, now: Time) -> Result<(), Undecided>;
}

pub(super) async fn run<E: Errand>(errand: E, context: &Context) -> anyhow::Result<Outcome> {
    let (id, action) = errand.step();
    let (tx, call) = match recovery::lock_call(context, id).await? {
        Ok(locked) => locked,
        Err(waiting) => return Ok(waiting),
    };
    let now = call.now;
    let Some((call, sent)) = commit_request(tx, call, |call| errand.request(call, now)).await? else {
        return Ok(Outcome::done());
    };

    let answer = errand.ask(context, &call, &sent, now).await?;

    let mut tx = context.db.begin().await?;
    let mut call = calls::lock(&mut tx, id).await?;
    let (now, fee) = (call.now, answer.as_ref().ok().and_then(|intent| intent.fee.clone()));
    match E::record(&mut call, &sent, answer, now) {
        Ok(()) => {
            advance_after(&mut tx, &mut call, action, fee.as_ref()).await?;
            Ok(Outcome::commit(tx))
        }
        Err(Undecided::Unknown(error)) => Err(error),
        Err(Undecided::KeySpent(error)) => {
            call.record_spent_key(&sent, now);
            call.save(&mut tx).await?;
            tx.commit().await?;
            Err(error)
        }
    }
}
