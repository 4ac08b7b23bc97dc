//! What a payment is for. A rule that differs by that matches on [`Purpose`], so that a new kind of payment cannot pass it by.

use super::{Payment, PaymentKind};
use crate::purchases::PayFor;
use crate::{CallId, OfferId};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Purpose<'a> {
    /// The minutes of one window of a call.
    Window {
        call: CallId,
        number: i32,
    },
    /// Its money waits in escrow until the offer is released.
    Offer(OfferId),
    Product {
        pay_for: PayFor,
        id: &'a str,
    },
    /// One of the platform's own sales.
    Sale,
}

impl Payment {
    pub fn purpose(&self) -> Purpose<'_> {
        self.try_purpose().expect("the table's constraints give each kind of payment its fields")
    }

    fn try_purpose(&self) -> Option<Purpose<'_>> {
        Some(match self.kind {
            PaymentKind::Capture => Purpose::Window { call: self.call_id?, number: self.window_number? },
            PaymentKind::Purchase => match (self.pay_for?, self.pay_for_id.as_deref()?) {
                (PayFor::Offer, id) => Purpose::Offer(id.parse().ok()?),
                (pay_for, id) => Purpose::Product { pay_for, id },
            },
            PaymentKind::Sale => Purpose::Sale,
        })
    }

    pub fn offer(&self) -> Option<OfferId> {
        if let Purpose::Offer(offer) = self.purpose() { Some(offer) } else { None }
    }
}
