//! The keys under which money is moved at Stripe. Stripe keeps each in its object's metadata, from where it is read back.

use std::fmt;
use std::str::FromStr;

use crate::{CallId, PayoutId, ReversalId};

/// One attempt at a window.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct WindowKey {
    pub call: CallId,
    pub window: i32,
    pub generation: i32,
}

/// The number in a key is its generation. That moves on once Stripe would only replay an old answer.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum IdempotencyKey {
    Hold(WindowKey),
    Capture(WindowKey),
    Release(WindowKey),
    Refund(ReversalId),
    Transfer(PayoutId, i32),
    TransferReversal(PayoutId, i32),
    BankPayout(PayoutId, i32),
}

#[derive(Debug, thiserror::Error)]
#[error("not a key under which Holdfast moves money")]
pub struct UnknownKey;

impl fmt::Display for IdempotencyKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let window = |WindowKey { call, window, generation }| format!("{call}:{window}:{generation}");
        match *self {
            Self::Hold(key) => write!(f, "hold:{}", window(key)),
            Self::Capture(key) => write!(f, "capture:{}", window(key)),
            Self::Release(key) => write!(f, "release:{}", window(key)),
            Self::Refund(refund) => write!(f, "refund:{refund}"),
            Self::Transfer(payout, 1) => write!(f, "transfer:{payout}"),
            Self::Transfer(payout, generation) => write!(f, "transfer:{payout}:{generation}"),
            Self::TransferReversal(payout, generation) => write!(f, "reversal:{payout}:{generation}"),
            Self::BankPayout(payout, generation) => write!(f, "payout:{payout}:{generation}"),
        }
    }
}

impl FromStr for IdempotencyKey {
    type Err = UnknownKey;

    fn from_str(text: &str) -> Result<Self, UnknownKey> {
        fn part<T: FromStr>(text: &str) -> Result<T, UnknownKey> {
            text.parse().map_err(|_| UnknownKey)
        }
        let window = |call, window, generation| -> Result<_, UnknownKey> {
            Ok(WindowKey { call: part(call)?, window: part(window)?, generation: part(generation)? })
        };
        Ok(match text.split(':').collect::<Vec<_>>()[..] {
            ["hold", call, number, generation] => Self::Hold(window(call, number, generation)?),
            ["capture", call, number, generation] => Self::Capture(window(call, number, generation)?),
            ["release", call, number, generation] => Self::Release(window(call, number, generation)?),
            ["refund", refund] => Self::Refund(part(refund)?),
            ["transfer", payout] => Self::Transfer(part(payout)?, 1),
            ["transfer", payout, generation] => Self::Transfer(part(payout)?, part(generation)?),
            ["reversal", payout, generation] => Self::TransferReversal(part(payout)?, part(generation)?),
            ["payout", payout, generation] => Self::BankPayout(part(payout)?, part(generation)?),
            _ => return Err(UnknownKey),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Stripe holds keys of earlier releases, and a retry must send the same one.
    #[test]
    fn every_key_keeps_its_text() {
        const ID: &str = "01ARZ3NDEKTSV4RRFFQ69G5FAV";
        let id: crate::Ulid = ID.parse().expect("an id");
        let window = WindowKey { call: id.into(), window: 3, generation: 2 };
        for (key, text) in [
            (IdempotencyKey::Hold(window), "hold:ID:3:2"),
            (IdempotencyKey::Capture(window), "capture:ID:3:2"),
            (IdempotencyKey::Release(window), "release:ID:3:2"),
            (IdempotencyKey::Refund(id.into()), "refund:ID"),
            (IdempotencyKey::Transfer(id.into(), 1), "transfer:ID"),
            (IdempotencyKey::Transfer(id.into(), 2), "transfer:ID:2"),
            (IdempotencyKey::TransferReversal(id.into(), 1), "reversal:ID:1"),
            (IdempotencyKey::BankPayout(id.into(), 1), "payout:ID:1"),
        ] {
            let text = text.replace("ID", ID);
            assert_eq!((key.to_string(), text.parse().ok()), (text.clone(), Some(key)));
        }
    }
}
