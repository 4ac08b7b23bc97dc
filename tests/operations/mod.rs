//! Running Holdfast, and working on it.

mod commands;
mod dev;
mod doctor;
mod erasure;
mod erasure_at_stripe;
mod hosting;
mod layout;
mod migration_rules;
mod migrations;
mod plans;
mod postgres;
mod redis;
mod schema;
mod traces;
