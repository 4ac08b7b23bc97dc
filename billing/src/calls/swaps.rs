//! Which card pays. Each attempt at a hold goes to the card that was in force when it fell due, so a
//! swap during an outage changes no more than it would have with every worker running.

use serde::{Deserialize, Serialize};

use super::{Call, Window, WindowStatus, Windows};
use crate::cards::Card;
use crate::{Error, Result, Time, Ulid};

/// Stops a call from being used to test stolen cards.
const MAX_CARDS: i32 = 20;

#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct CardSwap {
    at: Time,
    replaced: Card,
    /// The request that made it.
    request: Option<String>,
}

impl<W: Windows> Call<W> {
    /// Uses `card` for every hold that falls due from now on. A declined one is tried again at once.
    pub fn change_card(&mut self, card: Card, at: Time) -> Result<()> {
        self.catch_up(at);
        self.require_live()?;
        if self.card_version >= MAX_CARDS {
            return Err(Error::Conflict(format!("a call takes at most {MAX_CARDS} cards")));
        }
        self.swap_card(card, at, None);
        Ok(())
    }

    /// [`Self::change_card`] for a request that may come again. Its repeat uses up no card, and
    /// undoes no swap that was made since.
    pub fn change_card_once(&mut self, request: Ulid, card: Card, at: Time) -> Result<()> {
        let is_tried = self.windows.iter().any(|window| window.declined_card_version == Some(self.card_version));
        if self.has_swapped_for(request) || (card == self.card && !is_tried && self.ended_at.is_none()) {
            return Ok(());
        }
        self.change_card(card, at)?;
        if let Some(swap) = self.card_swaps.last_mut() {
            swap.request = Some(request.to_string());
        }
        Ok(())
    }

    pub fn has_swapped_for(&self, request: Ulid) -> bool {
        self.card_swaps.iter().any(|swap| swap.request == Some(request.to_string()))
    }

    /// Every card that it has had, the current one first.
    pub fn cards(&self) -> impl Iterator<Item = &Card> {
        std::iter::once(&self.card).chain(self.card_swaps.iter().map(|swap| &swap.replaced))
    }

    /// Whether the schedule may still ask this card for money, even if no worker has opened that window yet.
    pub fn needs_card(&self, payment_method: &str) -> bool {
        let is_tried_again = |window: &Window| self.retry(window).is_some_and(|retry| retry.on_same_card);
        let is_in_play =
            |window: &&Window| window.is_open() || (window.status == WindowStatus::Declined && is_tried_again(window));
        let opened = self.windows.iter().filter(is_in_play).map(|window| window.card.clone());
        let next = self.windows.last().map_or(1, |last| last.number + 1);
        let due = (next..).take_while(|number| self.needs(*number)).map_while(|number| self.hold_due_at(number));
        let mut cards =
            opened.chain(due.map(|at| self.card_at(at).0)).chain([self.card.clone()]).chain(self.remembered_cards());
        !self.is_finished() && cards.any(|card| card.payment_method == payment_method)
    }

    pub(super) fn has_had(&self, card: &Card) -> bool {
        self.cards().any(|known| known == card)
    }

    pub(super) fn swap_card(&mut self, card: Card, at: Time, request: Option<String>) {
        let replaced = std::mem::replace(&mut self.card, card);
        self.card_swaps.push(CardSwap { at, replaced, request });
        self.card_version += 1;
    }

    /// The card that was in force at `time`, and its version.
    pub(super) fn card_at(&self, time: Time) -> (Card, i32) {
        let later = self.card_swaps.iter().rev().take_while(|swap| swap.at >= time);
        later.fold((self.card.clone(), self.card_version), |(_, version), swap| (swap.replaced.clone(), version - 1))
    }
}
