//! Query parameters that several routes share.
//!
//! poem-openapi takes one parameter for each argument. A group is declared to it as one parameter
//! that is an object, and the spec then spreads that into its fields.

use poem::Request;
use poem_openapi::types::ParseFromParameter;

use super::{ApiError, Result};

/// The `format` that marks such an object.
pub const GROUP: &str = "parameter-group";

pub fn read<T: ParseFromParameter>(request: &Request, name: &str) -> Result<Option<T>> {
    let mut pairs = url::form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes());
    let parsed = pairs.find(|(given, _)| given == name).map(|(_, text)| T::parse_from_parameter(&text));
    parsed.transpose().map_err(|error| ApiError::unreadable(name, error.message()))
}

/// Makes a type a handler's argument. The body builds it from the request and the optional parameters.
macro_rules! query_group {
    ($name:ty $(where $generic:ident: $bound:path)?, |$request:ident, $($field:ident: $kind:ty = $wire:literal),*| $build:expr) => {
        impl<'a $(, $generic: $bound)?> poem_openapi::ApiExtractor<'a> for $name {
            const TYPES: &'static [poem_openapi::ApiExtractorType] = &[poem_openapi::ApiExtractorType::Parameter];
            type ParamType = ();
            type ParamRawType = ();

            fn register(registry: &mut poem_openapi::registry::Registry) {
                $(<$kind as poem_openapi::types::Type>::register(registry);)*
            }

            fn param_in() -> Option<poem_openapi::registry::MetaParamIn> {
                Some(poem_openapi::registry::MetaParamIn::Query)
            }

            fn param_schema_ref() -> Option<poem_openapi::registry::MetaSchemaRef> {
                use poem_openapi::registry::MetaSchema;
                let properties = vec![$(($wire, <$kind as poem_openapi::types::Type>::schema_ref())),*];
                // The names again, since only a list keeps its order.
                let (required, group) = (vec![$($wire),*], $crate::edge::GROUP);
                Some($crate::wire::inline(MetaSchema { properties, required, ..MetaSchema::new_with_format("object", group) }))
            }

            async fn from_request(
                $request: &'a poem::Request,
                _: &mut poem::RequestBody,
                _: poem_openapi::ExtractParamOptions<()>,
            ) -> poem::Result<Self> {
                $(let $field = $crate::edge::query::read::<$kind>($request, $wire)?;)*
                Ok($build)
            }
        }
    };
}
pub(super) use query_group;
