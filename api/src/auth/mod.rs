//! Who is calling, and what they may do.

mod jwt;
pub mod keys;
mod roles;

use billing::AccountId;

pub(crate) use jwt::Tokens;
pub use jwt::{JwtConfig, JwtKeys};
pub(crate) use roles::{Anyone, MaybeCaller, Service};

use crate::App;
use crate::error::{ApiError, Result};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Role {
    /// Also a guest, and any role that Holdfast does not know.
    User,
    Host,
    Service,
    Admin,
}

impl Role {
    fn named(name: &str) -> Self {
        match name {
            "host" => Self::Host,
            "service" => Self::Service,
            "admin" => Self::Admin,
            _ => Self::User,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Caller {
    /// A token's `sub`, or an API key's id.
    pub account: AccountId,
    pub role: Role,
    pub name: Option<String>,
    pub email: Option<String>,
}

impl Caller {
    /// An admin may do whatever a host or the service may.
    pub fn acts_as(&self, role: Role) -> bool {
        self.role == role || self.role == Role::Admin
    }

    pub fn is_service(&self) -> bool {
        self.acts_as(Role::Service)
    }

    pub fn is(&self, account: Option<&AccountId>) -> bool {
        account == Some(&self.account)
    }
}

/// Checks a bearer token, which is an API key or a JWT.
pub(crate) async fn identify(app: &App, token: &str) -> Result<Caller> {
    if token.starts_with(keys::PREFIX) {
        return keys::identify(&app.db, token)
            .await?
            .ok_or_else(|| ApiError::unauthorized("the API key is unknown or revoked"));
    }
    app.tokens.verify(token).await
}
