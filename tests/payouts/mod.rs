//! Paying earners.

mod connect;
mod exits;
mod last_look;
mod onboarding;
mod pipeline;
mod platform_funds;
mod returned_money;
mod schedules;
