use crate::ledger::{Book, Side};
use crate::payments::Share;
use crate::{AccountId, Bps, Money};

/// How a purchase is divided.
pub struct Split {
    pub seller: AccountId,
    pub fee: Bps,
    /// A part of the fee.
    pub partner: Option<(AccountId, Bps)>,
    /// Parts of what is left after the fee.
    pub extras: Vec<(AccountId, Bps)>,
}

impl Split {
    /// Each share rounds half up and is capped at what remains, so they always sum to `amount`.
    pub fn shares(&self, amount: Money) -> Vec<Share> {
        let fee = self.fee.of(amount);
        let after_fee = amount.with(amount.minor - fee.minor);
        let (mut shares, mut left) = (Vec::new(), after_fee.minor);
        for (account, bps) in &self.extras {
            let minor = bps.of(after_fee).minor.min(left);
            shares.push(Share::new(Side::earnings(account), minor));
            left -= minor;
        }
        shares.insert(0, Share::new(Side::earnings(&self.seller), left));
        let partner =
            self.partner.as_ref().map(|(account, bps)| Share::new(Side::earnings(account), bps.of(fee).minor));
        let platform = Share::new(Book::Fees, fee.minor - partner.as_ref().map_or(0, |partner| partner.minor));
        shares.extend(partner.into_iter().chain([platform]));
        shares
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Currency;

    fn split(amount: i64, fee: i32, partner: i32, extras: &[i32]) -> Vec<i64> {
        let part = |bps| ("other".parse().unwrap(), Bps::new(bps).unwrap());
        let extras = extras.iter().copied().map(part).collect();
        let split = Split { seller: "seller".parse().unwrap(), fee: part(fee).1, partner: Some(part(partner)), extras };
        split.shares(Money::new(amount, Currency::USD)).iter().map(|share| share.minor).collect()
    }

    #[test]
    fn worked_examples() {
        assert_eq!(split(10_000, 700, 1000, &[]), [9300, 70, 630]);
        assert_eq!(split(50, 700, 0, &[]), [46, 0, 4]);
        assert_eq!(split(225, 700, 0, &[5000, 5000]), [0, 105, 104, 0, 16]);
    }

    proptest! {
        #[test]
        fn shares_sum_to_the_amount(
            amount in 1..=Money::MAX_MINOR, fee in 0..=10_000, partner in 0..=10_000,
            extras in prop::collection::vec(0..=2500, 0..=4),
        ) {
            let shares = split(amount, fee, partner, &extras);
            prop_assert_eq!(shares.iter().sum::<i64>(), amount);
            prop_assert!(shares.iter().all(|share| *share >= 0));
        }
    }
}
