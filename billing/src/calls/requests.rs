//! What people ask of a call. A row that may be from a backup judges nothing: it remembers the request, which is
//! applied as of its arrival once the row is known to be true.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::{Call, EndReason, Windows};
use crate::cards::Card;
use crate::{Error, Result, Time, Ulid};

/// Once a call has remembered this many requests, it takes only ends, and each different end once.
const REMEMBERED_MAX: usize = 2000;

/// Stored while it is remembered, so variants may only be added.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Request {
    Start,
    Heartbeat,
    Pause,
    Resume,
    /// With the id of the request, as text.
    ChangeCard(String, Card),
    End,
    TrueEnd(Time),
    /// For a suspension, or for a card that may be stolen.
    Stop(EndReason),
}

impl Request {
    pub fn change_card(id: Ulid, card: Card) -> Self {
        Self::ChangeCard(id.to_string(), card)
    }
}

impl<W: Windows> Call<W> {
    /// Applies `request` as of `at`, or remembers it.
    pub fn take(&mut self, request: Request, at: Time) -> Result<()> {
        if self.is_in_doubt { self.remember(request, at) } else { self.apply(request, at) }
    }

    pub fn has_remembered(&self) -> bool {
        !self.remembered.is_empty()
    }

    fn apply(&mut self, request: Request, at: Time) -> Result<()> {
        match request {
            Request::Start => self.start(at)?,
            Request::Heartbeat => self.heartbeat(at),
            Request::Pause => self.pause(at)?,
            Request::Resume => self.resume(at)?,
            Request::ChangeCard(id, card) => self.change_card_once(id.parse().unwrap_or_default(), card, at)?,
            Request::End => self.end(at),
            Request::Stop(reason) => self.stop(at, reason),
            Request::TrueEnd(ended_at) => self.end_as_of(ended_at, at)?,
        }
        Ok(())
    }

    /// It is refused only for what no recovery can change.
    fn remember(&mut self, request: Request, at: Time) -> Result<()> {
        match request {
            Request::TrueEnd(ended_at) => {
                self.check_true_end(self.started_at.unwrap_or(self.created_at), ended_at, at)?
            }
            Request::Pause => self.check_may_pause()?,
            Request::Heartbeat => self.forget_needless_heartbeat(at),
            _ => {}
        }
        let is_end = matches!(request, Request::End | Request::TrueEnd(_) | Request::Stop(_));
        if is_end && self.remembered.iter().any(|(_, known)| *known == request) {
            return Ok(());
        }
        if self.remembered.len() >= REMEMBERED_MAX + usize::from(is_end) * 10 {
            return Err(Error::CatchingUp);
        }
        self.remembered.push((at, request));
        Ok(())
    }

    /// Drops the last stored heartbeat if the one before it is within the timeout of the new one.
    fn forget_needless_heartbeat(&mut self, at: Time) {
        let timeout = self.terms.heartbeat_timeout_seconds.map(|seconds| TimeDelta::seconds(seconds.into()));
        if let [.., (earlier, Request::Heartbeat), (_, Request::Heartbeat)] = self.remembered[..]
            && timeout.is_none_or(|timeout| at < earlier + timeout)
        {
            self.remembered.pop();
        }
    }

    /// For a row that is known to be true. A request that it refuses is dropped, as it would have been on arrival.
    pub(super) fn replay(&mut self) {
        self.is_in_doubt = false;
        for (at, request) in std::mem::take(&mut self.remembered) {
            // Its sender has heard no refusal, and the call must not run on.
            let request = match (request, self.started_at) {
                (Request::TrueEnd(ended_at), Some(start)) => Request::TrueEnd(ended_at.max(start)),
                (Request::TrueEnd(_), None) => Request::End,
                (other, _) => other,
            };
            let _ = self.apply(request, at);
        }
    }

    pub(super) fn remembered_cards(&self) -> impl Iterator<Item = Card> {
        self.remembered.iter().filter_map(|(_, request)| match request {
            Request::ChangeCard(_, card) => Some(card.clone()),
            _ => None,
        })
    }
}
