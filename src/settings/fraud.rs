//! The rules against fraud, which `docs/fraud.md` explains.

use billing::Choices;
use billing::fraud::{FraudRules, WarningRule};

use super::{Reader, flag};

pub fn fraud_rules(settings: &Reader) -> Option<FraudRules> {
    let warnings = settings
        .with("FRAUD_WARNINGS", "review", |text| WarningRule::named(text).ok_or("must be review, refund or off"));
    let reviews_payouts = settings.with("PAYOUT_REVIEW", "false", flag);
    let failed_card_limit = settings.number("FAILED_CARD_LIMIT", 0, 0..=100);
    let allows_guests = settings.with("GUEST_CHECKOUT", "true", flag);
    let mut rules = FraudRules::default();
    (rules.warnings, rules.reviews_payouts) = (warnings?, reviews_payouts?);
    (rules.failed_card_limit, rules.needs_token) = (failed_card_limit?, !allows_guests?);
    Some(rules)
}
