//! Every type of event, with its data.

use schemars::generate::SchemaSettings;
use serde_json::{Map, Value};

use super::data::*;

macro_rules! events {
    ($($variant:ident = $name:literal: $data:ty,)*) => {
        foundation::choices! {
            pub enum EventType { $($variant = $name,)* }
        }

        impl EventType {
            pub const ALL: &[Self] = <Self as foundation::Choices>::ALL;

            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }
        }

        #[derive(serde::Serialize)]
        #[serde(untagged)]
        pub enum NewEvent { $($variant($data),)* }

        impl NewEvent {
            pub fn kind(&self) -> EventType {
                match self { $(Self::$variant(_) => EventType::$variant,)* }
            }
        }

        /// For OpenAPI: the schema of each type's data, and the named schemas that those refer to.
        pub fn schemas() -> (Vec<(EventType, Value)>, Map<String, Value>) {
            let mut generator = SchemaSettings::openapi3().into_generator();
            let data = vec![$((EventType::$variant, generator.subschema_for::<$data>().to_value()),)*];
            (data, generator.take_definitions(true))
        }
    };
}

events! {
    CallStarted = "call.started": CallData,
    CallPaused = "call.paused": CallData,
    CallResumed = "call.resumed": CallData,
    CallActionRequired = "call.action_required": ChallengeData,
    CallHoldFailed = "call.hold_failed": FailedHoldData,
    CallEnded = "call.ended": CallData,
    PaymentSucceeded = "payment.succeeded": PaidPaymentData,
    PaymentFailed = "payment.failed": FailedPaymentData,
    PaymentExpired = "payment.expired": PaymentData,
    PaymentRefunded = "payment.refunded": ReversalData,
    PaymentDisputed = "payment.disputed": ReversalData,
    PaymentRefundFailed = "payment.refund_failed": ReversalData,
    PaymentDisputeWon = "payment.dispute_won": ReversalData,
    OfferDeclined = "offer.declined": OfferData,
    OfferCanceled = "offer.canceled": OfferData,
    OfferDelivered = "offer.delivered": OfferData,
    OfferObjected = "offer.objected": OfferData,
    OfferReleased = "offer.released": ReleaseData,
    PayoutPaid = "payout.paid": PayoutData,
    PayoutFailed = "payout.failed": PayoutData,
    PayoutRouteChanged = "payout_route.changed": PayoutRouteData,
    InvoiceReady = "invoice.ready": InvoiceData,
    AccountAdjusted = "account.adjusted": AdjustmentData,
    AccountErased = "account.erased": ErasureData,
    AccountSuspended = "account.suspended": SuspensionData,
    AccountReinstated = "account.reinstated": SuspensionData,
    ReviewOpened = "review.opened": ReviewData,
    ReviewClosed = "review.closed": ReviewData,
}
