//! The ids of what is billed.

use foundation::{Ulid, id_type};

id_type!(AdjustmentId, "adjustment");
id_type!(BlockId, "block");
id_type!(CallId, "call");
id_type!(CardSetupId, "card setup");
id_type!(PaymentId, "payment");
id_type!(PayoutId, "payout");
id_type!(PayoutRunId, "payout run");
id_type!(CustomerId, "customer");
id_type!(OfferId, "offer");
id_type!(ReversalId, "refund");
id_type!(ReviewId, "review");

impl ReversalId {
    /// Maps a refund's id to the id of the invoice that corrects its credit note, and back.
    pub fn counterpart(self) -> Self {
        const RANDOM_BITS: u128 = (1 << 80) - 1;
        Self(Ulid(self.0.0 ^ RANDOM_BITS))
    }
}
