use std::fmt;
use std::str::FromStr;

/// A currency that Stripe charges in, and whose minor unit Holdfast knows.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Currency {
    code: &'static str,
    decimals: u32,
}

const ZERO_DECIMAL: &str = "bif clp djf gnf jpy kmf krw mga pyg rwf vnd vuv xaf xof xpf";

// ISK, UGX and the three-decimal currencies are left out: Stripe wants their last digits zero.
const TWO_DECIMAL: &str = "usd eur gbp cad aed afn all amd ang aoa ars aud awg azn bam bbd bdt bgn bmd bnd bob brl \
    bsd bwp byn bzd cdf chf cny cop crc cve czk dkk dop dzd egp etb fjd fkp gel gip gmd gtq gyd hkd hnl htg huf idr \
    ils inr jmd kes kgs khr kyd kzt lak lbp lkr lrd lsl mad mdl mkd mmk mnt mop mur mvr mwk mxn myr mzn nad ngn nio \
    nok npr nzd pab pen pgk php pkr pln qar ron rsd sar sbd scr sek sgd shp sle sos srd szl thb tjs top try ttd twd \
    tzs uah uyu uzs wst xcd yer zar zmw";

#[derive(Debug, thiserror::Error)]
#[error("must be the three-letter code of a supported currency, such as usd")]
pub struct UnknownCurrency;

impl Currency {
    pub const USD: Self = Self { code: "usd", decimals: 2 };

    pub const fn code(self) -> &'static str {
        self.code
    }

    pub fn upper(self) -> String {
        self.code.to_ascii_uppercase()
    }

    pub const fn decimals(self) -> u32 {
        self.decimals
    }

    /// The most that Stripe moves at once, in minor units.
    pub fn largest_amount(self) -> i64 {
        match self.code {
            "idr" => 999_999_999_999,
            "cop" => 9_999_999_999,
            "inr" => 999_999_999,
            _ => super::Money::MAX_MINOR,
        }
    }

    /// Stripe pays out only multiples of this many minor units.
    pub fn payout_step(self) -> i64 {
        if matches!(self.code, "huf" | "twd") { 100 } else { 1 }
    }
}

impl super::Money {
    /// Rounds down to what Stripe can pay out in this currency.
    pub fn payable(self) -> Self {
        self.with(self.minor / self.currency.payout_step() * self.currency.payout_step())
    }
}

impl FromStr for Currency {
    type Err = UnknownCurrency;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let find = |codes: &'static str, decimals| {
            let code = codes.split_whitespace().find(|code| code.eq_ignore_ascii_case(text.trim()))?;
            Some(Self { code, decimals })
        };
        find(TWO_DECIMAL, 2).or_else(|| find(ZERO_DECIMAL, 0)).ok_or(UnknownCurrency)
    }
}

impl fmt::Display for Currency {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.code)
    }
}

crate::sql_as_text!(Currency);
