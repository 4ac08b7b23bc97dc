//! Many heartbeats at once. Nearly all change nothing but their own time, and share one statement.

use super::read::load;
use super::{Action, Call, Step};
use crate::{CallId, Result, Time, Tx};

/// Records those heartbeats that set nothing off, and returns the calls that exist and are left.
/// One that is locked is left too, so that it delays no other.
pub async fn record_plain(tx: &mut Tx, ids: &[CallId], at: Time) -> Result<Sorted> {
    let locked = sqlx::query_scalar!("SELECT id FROM calls WHERE id = ANY($1) FOR NO KEY UPDATE SKIP LOCKED", ids as _);
    let locked: std::collections::HashSet<CallId> = locked.fetch_all(&mut **tx).await?.into_iter().collect();
    let (mut sorted, mut plain) = (Sorted::default(), Vec::new());
    for call in load(&mut **tx, ids).await?.into_iter().map(|loaded| loaded.call).filter(|call| !call.is_finished()) {
        if locked.contains(&call.id) && call.is_unmoved_by_heartbeat(at) {
            plain.extend(call.started_at.map(|_| call.id));
            sorted.live.push(call.id);
        } else {
            sorted.left.push(call.id);
        }
    }
    let recorded =
        sqlx::query!("UPDATE calls SET heartbeat_at = $2 WHERE id = ANY($1) AND heartbeat_at < $2", plain as _, at);
    recorded.execute(&mut **tx).await?;
    Ok(sorted)
}

#[derive(Default)]
pub struct Sorted {
    pub live: Vec<CallId>,
    /// Each of these needs a transaction of its own.
    pub left: Vec<CallId>,
}

impl Call {
    /// It may put off the review, whose job finds that out by itself.
    fn is_unmoved_by_heartbeat(&self, at: Time) -> bool {
        let mut after = self.clone();
        after.heartbeat(at);
        after.catch_up(self.read_at);
        let money = |call: &Self| -> Vec<Step> {
            call.steps().into_iter().filter(|step| step.action != Action::Review).collect()
        };
        after.ended_at.is_none() && money(&after) == money(self)
    }
}
