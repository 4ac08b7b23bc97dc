//! What a token says, wherever its login puts it.

use std::collections::HashMap;

use serde_json::Value;

use super::{Caller, Role};
use crate::wire::{Email, Name};

const LEEWAY_SECONDS: i64 = 30;
/// Of several roles, the first of these counts.
const RANKED: [Role; 4] = [Role::Admin, Role::Service, Role::Support, Role::Host];

#[derive(Clone, Debug)]
pub struct ClaimRules {
    /// `role` if it is not given.
    pub role_claim: Option<String>,
    /// The login's names for our roles.
    pub role_map: HashMap<String, Role>,
    /// Whether a token can have `admin`, `service` or `support`.
    pub privileged_roles: bool,
    pub audience_claim: String,
}

impl Default for ClaimRules {
    fn default() -> Self {
        Self { role_claim: None, role_map: HashMap::new(), privileged_roles: true, audience_claim: "aud".into() }
    }
}

impl ClaimRules {
    /// Reads one `theirs=ours` of a map.
    pub fn mapping(pair: &str) -> Result<(String, Role), &'static str> {
        const FORM: &str =
            "must be pairs such as creator=host, with guest, user, host, support, service or admin on the right";
        let (theirs, ours) = pair.rsplit_once('=').filter(|(theirs, _)| !theirs.trim().is_empty()).ok_or(FORM)?;
        let ours = ours.trim().to_lowercase();
        let role = Some(Role::of_key(&ours)).filter(|role| *role != Role::User || matches!(&*ours, "user" | "guest"));
        Ok((theirs.trim().into(), role.ok_or(FORM)?))
    }

    /// Who holds a token whose signature and issuer are right. An error completes "the token …".
    pub(super) fn caller(&self, claims: &Value, audiences: &str, now: i64) -> Result<Caller, String> {
        let expires = time(claims, "exp")?.ok_or("lacks the claim exp")?;
        if expires < now - LEEWAY_SECONDS {
            return Err("has expired".into());
        }
        if time(claims, "nbf")? > Some(now + LEEWAY_SECONDS) {
            return Err("is not valid yet".into());
        }
        let audience = find(claims, &self.audience_claim).ok_or(format!("lacks the claim {}", self.audience_claim))?;
        if !texts(audience).any(|given| given == audiences || audiences.split(',').any(|ours| ours.trim() == given)) {
            return Err("is for another audience".into());
        }
        let sub = find(claims, "sub").ok_or("lacks the claim sub")?.as_str().ok_or("needs a string as its sub")?;
        Ok(Caller {
            account: sub.parse().map_err(|problem| format!("has a bad sub: it {problem}"))?,
            expires: Some(expires),
            role: self.role(claims),
            name: claims["name"].as_str().and_then(|name| Name::parse(name).ok()).map(|name| name.0),
            email: claims["email"].as_str().and_then(|email| Email::parse(email).ok()).map(|email| email.0),
        })
    }

    fn role(&self, claims: &Value) -> Role {
        // Unasked, a list that happens to hold `admin` must not start moving money.
        let takes_lists = self.role_claim.is_some() || !self.role_map.is_empty();
        let claim = find(claims, self.role_claim.as_deref().unwrap_or("role"));
        let names = claim.filter(|claim| takes_lists || !claim.is_array()).into_iter().flat_map(texts);
        let unmapped = |name| Some(Role::named(name)).filter(|role| *role == Role::Host || self.role_map.is_empty());
        let held: Vec<Role> = names.filter_map(|name| self.role_map.get(name).copied().or(unmapped(name))).collect();
        let counts = |role: &Role| held.contains(role) && (self.privileged_roles || *role == Role::Host);
        RANKED.into_iter().find(counts).unwrap_or(Role::User)
    }
}

/// By its whole name, else by a dotted path, whose steps may have dots of their own.
fn find<'a>(claims: &'a Value, name: &str) -> Option<&'a Value> {
    let by_path = || name.match_indices('.').find_map(|(dot, _)| find(claims.get(&name[..dot])?, &name[dot + 1..]));
    claims.get(name).filter(|claim| !claim.is_null()).or_else(by_path)
}

fn texts(claim: &Value) -> impl Iterator<Item = &str> {
    let items = claim.as_array().map_or(std::slice::from_ref(claim), Vec::as_slice);
    items.iter().filter_map(Value::as_str).filter(|text| !text.is_empty())
}

/// Whole seconds of Unix time. The JWT library cannot read a fraction, since we keep numbers as they are written.
fn time(claims: &Value, name: &str) -> Result<Option<i64>, String> {
    let seconds = find(claims, name).map(|claim| claim.as_f64().ok_or(format!("needs a number as its {name}")));
    Ok(seconds.transpose()?.map(|seconds| seconds as i64))
}
