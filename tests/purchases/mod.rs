//! Products, offers and the platform's own sales.

mod bank_debits;
mod offer_life;
mod offers;
mod products;
mod sales;
