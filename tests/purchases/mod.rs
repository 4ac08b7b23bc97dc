//! Products, offers and the platform's own sales.

mod offers;
mod products;
mod sales;
