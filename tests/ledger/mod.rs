//! The books, and what each party sees of them.

mod adjustments;
mod currencies;
mod history;
mod reports;
mod rules;
mod stripe_balance;
mod tax;
