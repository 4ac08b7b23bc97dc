//! How much of a reversal each share bears.

use crate::money::proportion;

/// What `amount` takes from each of `shares`, of which `taken` is gone already.
///
/// Rounding is cumulative: the totals after each step are what one reversal of the sum would take.
/// No share gives more than it has left, and what exceeds them all is left out.
pub fn apportion(amount: i64, shares: &[i64], taken: &[i64]) -> Vec<i64> {
    let minus_taken =
        |totals: &[i64]| -> Vec<i64> { totals.iter().zip(taken).map(|(total, taken)| total - taken).collect() };
    let step = minus_taken(&in_proportion(taken.iter().sum::<i64>() + amount, shares));
    // After an earlier reversal was undone, a share can be a minor unit ahead of its proportion.
    if step.iter().all(|part| *part >= 0) { step } else { in_proportion(amount, &minus_taken(shares)) }
}

/// Each share takes its part of what the earlier ones left, rounded half up. So the parts sum
/// exactly, and none ever shrinks as the amount grows.
fn in_proportion(amount: i64, shares: &[i64]) -> Vec<i64> {
    let mut whole: i64 = shares.iter().sum();
    let mut left = amount.min(whole);
    let part_of = |share: &i64| {
        let part = proportion(left, *share, whole);
        (left, whole) = (left - part, whole - share);
        part
    };
    shares.iter().map(part_of).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn worked_examples() {
        let shares = [9300, 70, 630];
        assert_eq!(apportion(3333, &shares, &[0; 3]), [3100, 23, 210]);
        assert_eq!(apportion(10_000, &shares, &[3100, 23, 210]), [6200, 47, 420]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(4), ..ProptestConfig::default() })]

        #[test]
        fn any_refunds_that_add_up_to_the_whole_return_every_share_to_zero(
            shares in prop::collection::vec(prop_oneof![1..10_i64, 1..10_000_000_i64], 1..8),
            refunds in prop::collection::vec((prop_oneof![1..5_i64, 1..9_000_000_i64], prop::option::weighted(0.2, any::<prop::sample::Index>())), 0..30),
        ) {
            let (mut taken, mut standing) = (vec![0; shares.len()], Vec::<Vec<i64>>::new());
            let whole: i64 = shares.iter().sum();
            for (amount, fails) in refunds.into_iter().chain([(whole, None)]) {
                let amount = amount.min(whole - taken.iter().sum::<i64>());
                let step = apportion(amount, &shares, &taken);
                prop_assert_eq!(step.iter().sum::<i64>(), amount);
                for (index, part) in step.iter().enumerate() {
                    taken[index] += part;
                    prop_assert!(*part >= 0 && taken[index] <= shares[index]);
                }
                standing.push(step);
                for (index, part) in fails.map(|failed| standing.remove(failed.index(standing.len()))).iter().flatten().enumerate() {
                    taken[index] -= part;
                }
            }
            prop_assert_eq!(taken, shares);
        }
    }
}
