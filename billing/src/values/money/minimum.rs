//! The least that Stripe charges, in minor units.
//!
//! Stripe judges an amount after converting it into the platform's currency, so no table is exact.
//! This one refuses what is clearly too small, and leaves the rest to Stripe.

use super::Currency;

/// Stripe's own figures, for platforms that settle in these currencies.
const PUBLISHED: &[(i64, &str)] = &[
    (30, "gbp"),
    (50, "aud brl cad chf eur jpy nzd sgd usd"),
    (100, "bgn"),
    (200, "aed myr pln ron"),
    (250, "dkk"),
    (300, "nok sek"),
    (400, "hkd"),
    (1000, "mxn thb"),
    (1500, "czk"),
    (17_500, "huf"),
];

/// Worth about a fifth of a dollar or less, which leaves rates room to move.
const ESTIMATED: &[(i64, &str)] = &[
    (50, "byn gel ils pen pgk qar sar top wst xcd"),
    (75, "kmf xaf xof"),
    (100, "bob cny gtq mad mop sbd tjs ttd"),
    (150, "clp krw rwf"),
    (250, "bwp hnl lsl mdl mvr nad scr sle szl zar zmw"),
    (500, "bif dop egp mga mkd mur mzn nio php srd try twd uah uyu"),
    (1000, "afn all bdt cve etb gmd gnf htg inr kes kgs pyg rsd"),
    (2500, "dzd gyd jmd lkr lrd npr pkr yer"),
    (4000, "vnd"),
    (7500, "amd crc kzt sos"),
    (15_000, "aoa ars mwk ngn"),
    (40_000, "cdf cop khr mmk mnt tzs"),
    (200_000, "idr lak lbp uzs"),
];

/// For the rest, whose minor unit is worth about a cent.
const OTHERWISE: i64 = 20;

impl Currency {
    /// In minor units.
    pub fn minimum_charge(self) -> i64 {
        let mut tiers = PUBLISHED.iter().chain(ESTIMATED);
        tiers.find(|(_, codes)| codes.split(' ').any(|code| code == self.code())).map_or(OTHERWISE, |(least, _)| *least)
    }
}
