//! Who is calling, and what they may do.

mod claims;
pub(crate) mod cookie;
mod jwt;
mod key_set;
pub mod keys;
mod roles;
pub(crate) mod session;
mod support;

use billing::AccountId;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

pub use claims::ClaimRules;
pub(crate) use jwt::Tokens;
pub use jwt::{JwtConfig, JwtKeys};
pub(crate) use roles::{Admin, Anyone, Cron, ForHost, Host, MaybeCaller, Service};
pub(crate) use support::HIDDEN;

use crate::edge::{ApiError, App, Result};
use crate::wire::Account;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Role {
    /// Also a guest, and any role that Holdfast does not know.
    User,
    Host,
    Service,
    /// Reads what an admin may. The edge refuses it every change.
    Support,
    Admin,
}

impl Role {
    /// Many logins have a role called `support` that means something else, so a token's is not taken at its word.
    fn of_key(name: &str) -> Self {
        if name == "support" { Self::Support } else { Self::named(name) }
    }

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
    /// When the token runs out, in Unix time.
    pub expires: Option<i64>,
}

impl Caller {
    pub fn plain(account: AccountId, role: Role) -> Self {
        Self { account, role, name: None, email: None, expires: None }
    }

    /// An admin may do whatever a host or the service may.
    pub fn acts_as(&self, role: Role) -> bool {
        self.role == role || self.is_staff()
    }

    pub fn is_staff(&self) -> bool {
        matches!(self.role, Role::Admin | Role::Support)
    }

    pub fn is_service(&self) -> bool {
        self.acts_as(Role::Service)
    }

    /// The account that a request is about: the caller's own, or any that an admin names.
    pub(crate) fn about(&self, named: Option<Account>) -> Result<AccountId> {
        match named {
            Some(Account(other)) if other != self.account && !self.is_staff() => {
                Err(ApiError::forbidden("accountId: only an admin may name another account"))
            }
            named => Ok(named.map_or_else(|| self.account.clone(), |named| named.0)),
        }
    }

    pub fn is(&self, account: Option<&AccountId>) -> bool {
        account == Some(&self.account)
    }
}

/// The request's bearer token, if it has an `Authorization` header.
pub(crate) fn bearer(request: &poem::Request) -> Option<Result<&str>> {
    let authorization = request.headers().get("Authorization")?.to_str().unwrap_or_default();
    Some(match authorization.trim().split_once(' ') {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => Ok(token.trim()),
        _ => Err(ApiError::unauthorized("Authorization: must be `Bearer` and a token")),
    })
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

pub(crate) fn bears(request: &poem::Request, secret: &gateway::Secret) -> bool {
    bearer(request).is_some_and(|token| token.is_ok_and(|token| same_secret(secret, token)))
}

/// Compares in constant time.
pub(crate) fn same_secret(secret: &gateway::Secret, given: &str) -> bool {
    Sha256::digest(given).ct_eq(&Sha256::digest(secret.expose())).into()
}
