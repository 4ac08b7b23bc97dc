//! Where accounts are, and which of them a platform can send a Transfer to.

use super::world::World;

/// Platforms in these countries can pay accounts in any of them. Any other pays only within its own.
const REGION: [(&str, &str); 12] = [
    ("usd", "US"),
    ("cad", "CA"),
    ("gbp", "GB"),
    ("chf", "CH LI"),
    ("czk", "CZ"),
    ("dkk", "DK"),
    ("huf", "HU"),
    ("nok", "NO"),
    ("pln", "PL"),
    ("ron", "RO"),
    ("sek", "SE"),
    ("eur", "AT BE BG CY DE EE ES FI FR GR HR IE IS IT LT LU LV MT NL PT SI SK"),
];
const ELSEWHERE: [(&str, &str); 7] =
    [("aud", "AU"), ("brl", "BR"), ("hkd", "HK"), ("jpy", "JP"), ("mxn", "MX"), ("nzd", "NZ"), ("sgd", "SG")];

fn look_up(table: &[(&'static str, &str)], country: &str) -> Option<&'static str> {
    table.iter().find(|(_, countries)| countries.split(' ').any(|known| known == country)).map(|row| row.0)
}

pub fn currency_of(country: &str) -> &'static str {
    look_up(&REGION, country).or(look_up(&ELSEWHERE, country)).unwrap_or("usd")
}

impl World {
    pub fn home_country(&self) -> &str {
        self.behaviour.country.as_deref().unwrap_or("US")
    }

    pub fn reaches(&self, country: &str) -> bool {
        let both = [self.home_country(), country];
        both[0] == both[1] || both.iter().all(|country| look_up(&REGION, country).is_some())
    }
}
