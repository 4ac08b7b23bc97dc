//! The tax in a payment and in what goes back. It is the first share, so no other's rounding touches it.

use super::Payment;
use crate::money::proportion;
use crate::reversals::Reversal;
use crate::{Money, Tax};

impl Payment {
    pub fn tax_amount(&self) -> Money {
        Tax::within(self.tax.as_ref(), self.money())
    }

    pub(crate) fn settled_tax(&self) -> i64 {
        let charged = self.tax_amount().minor;
        self.at_its_rate(charged).unwrap_or(charged)
    }

    /// What `reversal` took back of it, in the currency charged.
    pub fn tax_in(&self, reversal: &Reversal) -> Money {
        let restated = || proportion(self.settled_tax_in(reversal), self.tax_amount().minor, self.settled_tax());
        self.money().with(reversal.tax.unwrap_or_else(restated))
    }

    pub(crate) fn settled_tax_in(&self, reversal: &Reversal) -> i64 {
        reversal.taken.first().copied().filter(|_| self.tax_amount().minor > 0).unwrap_or(0)
    }
}
