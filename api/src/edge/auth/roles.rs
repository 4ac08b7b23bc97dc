//! Permissions as types: a handler that takes one of these cannot run for anyone else.

use std::ops::Deref;
use std::sync::Arc;

use poem::{Request, RequestBody};
use poem_openapi::{ApiExtractor, ApiExtractorType, ExtractParamOptions};

use super::{Caller, Role};
use crate::edge::{ApiError, App, Result, query};
use crate::wire::Account;

macro_rules! bearer_extractor {
    ($name:ident, optional: $optional:literal, $extract:expr) => {
        impl<'a> ApiExtractor<'a> for $name {
            const TYPES: &'static [ApiExtractorType] = &[ApiExtractorType::SecurityScheme];
            type ParamType = ();
            type ParamRawType = ();

            fn security_schemes() -> Vec<&'static str> {
                vec!["bearer"]
            }

            fn has_security_fallback() -> bool {
                $optional
            }

            async fn from_request(
                request: &'a Request,
                _: &mut RequestBody,
                _: ExtractParamOptions<()>,
            ) -> poem::Result<Self> {
                Ok(Self($extract(request)?))
            }
        }
    };
}

macro_rules! role {
    ($(#[$doc:meta])* $name:ident, $role:expr) => {
        $(#[$doc])*
        pub struct $name(pub Caller);

        impl Deref for $name {
            type Target = Caller;

            fn deref(&self) -> &Caller {
                &self.0
            }
        }

        bearer_extractor!($name, optional: false, |request| require(request, $role));
    };
}

role!(
    /// Any valid token.
    Anyone, None
);
role!(Host, Some(Role::Host));
role!(Service, Some(Role::Service));
role!(Admin, Some(Role::Admin));

/// A host, or the service when it names one by `account_id`.
pub struct ForHost(pub Caller);

bearer_extractor!(ForHost, optional: false, |request: &Request| {
    let names_one = query::read::<Account>(request, "account_id").is_ok_and(|account| account.is_some());
    require(request, Some(Role::Host)).or_else(|refusal| require(request, Some(Role::Service)).ok().filter(|_| names_one).ok_or(refusal))
});

/// A token is optional. One that is sent must be valid.
pub struct MaybeCaller(pub Option<Caller>);

bearer_extractor!(MaybeCaller, optional: true, optional);

fn optional(request: &Request) -> Result<Option<Caller>> {
    request.extensions().get::<Result<Caller>>().cloned().transpose()
}

fn require(request: &Request, role: Option<Role>) -> Result<Caller> {
    let caller =
        optional(request)?.ok_or_else(|| ApiError::unauthorized("Authorization: a bearer token is required"))?;
    match role {
        Some(role) if !caller.acts_as(role) => {
            Err(ApiError::forbidden(format!("this route needs the role {}", format!("{role:?}").to_lowercase())))
        }
        _ => Ok(caller),
    }
}

/// A scheduler that knows `CRON_SECRET`.
pub struct Cron(());

bearer_extractor!(Cron, optional: false, cron);

fn cron(request: &Request) -> Result<()> {
    let secret = request.data::<Arc<App>>().and_then(|app| app.config.cron_secret.as_ref());
    secret
        .is_some_and(|secret| super::bears(request, secret))
        .then_some(())
        .ok_or_else(|| ApiError::unauthorized("Authorization: must be `Bearer` and the value of CRON_SECRET"))
}
