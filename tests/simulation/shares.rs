//! Who gets what of a payment, and who gives what back, as `docs/money.md` words it.

/// The tax, and what the earner, the partner and the platform get.
pub type Shares = [i64; 4];

/// `amount × share / whole`, rounded half up.
pub fn part(amount: i64, share: i64, whole: i64) -> i64 {
    if whole == 0 { 0 } else { (2 * amount * share + whole) / (2 * whole) }
}

pub fn split(amount: i64, tax_bps: i64, fee_bps: i64, has_partner: bool) -> Shares {
    let tax = part(amount, tax_bps, 10_000 + tax_bps);
    let fee = part(amount - tax, fee_bps, 10_000);
    let partner = if has_partner { part(fee, 1, 10) } else { 0 };
    [tax, amount - tax - fee, partner, fee - partner]
}

/// Each share in turn gives its proportion of what the earlier ones left of `gone`.
pub fn given_back(shares: Shares, gone: i64) -> Shares {
    let mut whole: i64 = shares.iter().sum();
    let mut left = gone.min(whole);
    shares.map(|share| {
        let given = part(left, share, whole);
        (left, whole) = (left - given, whole - share);
        given
    })
}

/// At the rate of a charge that Stripe settled in another currency. The running total is what is rounded.
pub fn restated(shares: Shares, charged: i64, settled: i64) -> Shares {
    let mut so_far = 0;
    shares.map(|share| {
        so_far += share;
        part(so_far, settled, charged) - part(so_far - share, settled, charged)
    })
}
