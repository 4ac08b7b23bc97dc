//! Paying earners.

mod connect;
mod countries;
mod exits;
mod last_look;
mod onboarding;
mod pipeline;
mod platform_funds;
mod returned_money;
mod schedules;
