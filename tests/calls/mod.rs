//! Calls billed by the minute, and their cards.

mod card_swaps;
mod cards;
mod challenges;
mod debts;
mod declines;
mod life;
mod parties;
mod properties;
mod receipts;
mod references;
mod silence;
mod stream;
mod timer;
mod together;
mod true_end;
mod wallet;
