//! Events, webhooks and e-mail.

mod events;
mod outbound_webhooks;
