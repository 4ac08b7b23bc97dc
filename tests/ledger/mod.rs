//! The books, and what each party sees of them.

mod adjustments;
mod currencies;
mod history;
mod moving_money;
mod reports;
mod rules;
mod stripe_balance;
mod tax;
