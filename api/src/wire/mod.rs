//! The small types that requests and answers are made of.

mod address;
mod amount;
mod choice;
mod page;
mod tax;
mod text;
mod time;

use poem_openapi::ApiResponse;
use poem_openapi::payload::Json;
use poem_openapi::types::ToJSON;

pub use address::Address;
pub use amount::{Amount, Major, bps};
pub use choice::{Choice, one_of};
pub(crate) use page::page_type;
pub use page::{Count, Pagination, after};
pub use tax::Tax;
pub use text::{
    Account, Country, CurrencyCode, Day, Email, Id, Moment, Name, Note, Prose, StripeId, WebUrl, Zone, check_format,
};
pub use time::Timestamp;

#[derive(ApiResponse)]
pub enum Created<T: ToJSON> {
    /// Created.
    #[oai(status = 201)]
    New(Json<T>),
}

#[derive(ApiResponse)]
pub enum Deleted {
    /// Deleted.
    #[oai(status = 204)]
    Done,
}

pub fn created<T: ToJSON>(body: T) -> Created<T> {
    Created::New(Json(body))
}

/// Implements poem-openapi's `Type` for a value with a schema of its own.
macro_rules! schema_type {
    ($(@<$generic:ident: $bound:path>)? $name:ty, $label:expr, $schema:expr $(, register: $register:expr)?) => {
        impl$(<$generic: $bound>)? poem_openapi::types::Type for $name {
            const IS_REQUIRED: bool = true;
            type RawValueType = Self;
            type RawElementValueType = Self;

            fn name() -> std::borrow::Cow<'static, str> {
                $label.into()
            }

            fn schema_ref() -> poem_openapi::registry::MetaSchemaRef {
                $schema
            }

            $(fn register(registry: &mut poem_openapi::registry::Registry) {
                $register(registry);
            })?

            fn as_raw_value(&self) -> Option<&Self> {
                Some(self)
            }

            fn raw_element_iter<'a>(&'a self) -> Box<dyn Iterator<Item = &'a Self> + 'a> {
                Box::new(std::iter::once(self))
            }
        }
    };
}

use schema_type;

pub fn inline(schema: poem_openapi::registry::MetaSchema) -> poem_openapi::registry::MetaSchemaRef {
    poem_openapi::registry::MetaSchemaRef::Inline(Box::new(schema))
}
