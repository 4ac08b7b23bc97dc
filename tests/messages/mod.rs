//! Events, webhooks and e-mail.

mod events;
mod mail;
mod outbound_webhooks;
