//! What Holdfast tells others: events and their webhooks for the platform, and e-mail for people.
//!
//! A message is written in the transaction that caused it, and sent by a job.
#![cfg_attr(not(test), warn(unused_crate_dependencies))]

mod deprecated;
pub mod events;
pub mod mail;

use sqlx::PgPool;

/// What the jobs that send messages work with.
pub trait Post: Send + Sync {
    fn db(&self) -> &PgPool;

    fn targets(&self) -> &events::Targets;

    /// Without one, no e-mail is sent.
    fn mailer(&self) -> Option<&mail::Mailer>;
}
