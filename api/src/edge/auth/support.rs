//! What the role `support` is not shown, of the things that it may read. `edge::masking` covers every answer besides.

use jobs::outbox::JobRecord;
use serde_json::Value;

use super::{Caller, Role};
use crate::edge::{ApiError, Result};

pub(crate) const HIDDEN: &str = "hidden";

impl Caller {
    /// Outside invoices. The same goes for proofs of purchase.
    pub(crate) fn sees_tax_ids(&self) -> bool {
        self.role != Role::Support
    }

    /// It holds every earner's tax id.
    pub(crate) fn check_earners_report(&self) -> Result<()> {
        if self.sees_tax_ids() { Ok(()) } else { Err(ApiError::forbidden("the earners report is for admins")) }
    }

    /// A job's arguments may hold Stripe's tokens, which its key repeats.
    pub(crate) fn view_of(&self, mut job: JobRecord) -> JobRecord {
        if self.role == Role::Support {
            hide_tokens(&mut job.args, &mut job.key);
        }
        job
    }

    /// Any part of a receiver's URL but its host may be what lets a sender in.
    pub(crate) fn view_of_url(&self, url: String) -> String {
        match self.role {
            Role::Support => url.parse::<url::Url>().map_or(HIDDEN.into(), |url| url.origin().ascii_serialization()),
            _ => url,
        }
    }
}

fn hide_tokens(value: &mut Value, key: &mut String) {
    for (name, field) in value.as_object_mut().into_iter().flatten() {
        match field.as_str().filter(|_| name.ends_with("token")) {
            Some(token) => (*key, *field) = (key.replace(token, HIDDEN), HIDDEN.into()),
            None => hide_tokens(field, key),
        }
    }
}
