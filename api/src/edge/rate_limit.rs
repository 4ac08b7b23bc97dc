//! Requests a minute, counted in Redis so that every API process shares the count.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::sync::LazyLock;
use std::time::Duration;

use poem::Request;
use poem::http::StatusCode;
use redis::Script;

use crate::edge::auth::{Caller, bears};
use crate::edge::{ApiError, App, Result, paths, query};

const REDIS_PATIENCE: Duration = Duration::from_secs(1);

static COUNT: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local count = redis.call('INCR', KEYS[1])
         if count == 1 then redis.call('EXPIRE', KEYS[1], 60) end
         return {count, redis.call('TTL', KEYS[1])}",
    )
});

pub async fn check(app: &App, request: &Request, caller: Option<&Caller>) -> Result<()> {
    let limits = app.config.limits;
    let (who, limit) = match caller {
        Some(caller) if caller.is_service() => return Ok(()),
        Some(caller) => (format!("account:{}", caller.account), limits.user_per_minute),
        None if has_own_proof(app, request) => return Ok(()),
        None => (format!("address:{}", address(request, app.config.trusted_proxies)), limits.anonymous_per_minute),
    };
    if limit == 0 {
        return Ok(());
    }
    let (count, mut redis) = (COUNT.key(app.redis.key(&format!("requests:{who}"))), app.redis.shared());
    // Without Redis nobody is limited: a guest must still be able to end a call.
    match tokio::time::timeout(REDIS_PATIENCE, count.invoke_async::<(u32, i64)>(&mut redis)).await {
        Ok(Ok((count, seconds_left))) if count > limit => {
            let error = ApiError::new(StatusCode::TOO_MANY_REQUESTS, format!("more than {limit} requests in a minute"));
            Err(error.retry_after(seconds_left.max(1).unsigned_abs()))
        }
        _ => Ok(()),
    }
}

/// Whether a request that needs no token has what its route asks for instead. Guesses still count.
fn has_own_proof(app: &App, request: &Request) -> bool {
    let given = |name| query::read::<String>(request, name).ok().flatten().unwrap_or_default();
    match request.uri().path() {
        paths::METRICS => app.config.metrics_token.as_ref().is_none_or(|secret| bears(request, secret)),
        paths::CRON => app.config.cron_secret.as_ref().is_some_and(|secret| bears(request, secret)),
        path => path.strip_prefix(paths::FILES).is_some_and(|file| {
            app.storage.check_link(file, &given("expires"), &given("signature"), chrono::Utc::now().timestamp()).is_ok()
        }),
    }
}

/// Some proxies add the port, or brackets.
fn read_hop(hop: &str) -> Option<IpAddr> {
    let hop = hop.trim();
    hop.parse::<SocketAddr>().map(|hop| hop.ip()).or_else(|_| hop.trim_matches(['[', ']']).parse()).ok()
}

/// The client's address. Only the entries that trusted proxies added to the header are believed.
pub(super) fn address(request: &Request, trusted_proxies: usize) -> IpAddr {
    let forwarded = request.headers().get_all("X-Forwarded-For").iter().filter_map(|value| value.to_str().ok());
    let hops: Vec<&str> = forwarded.flat_map(|value| value.split(',')).collect();
    let claimed = hops.len().checked_sub(trusted_proxies).and_then(|index| read_hop(hops.get(index)?));
    let peer = request.remote_addr().as_socket_addr().map(|peer| peer.ip());
    match claimed.or(peer).unwrap_or(Ipv6Addr::UNSPECIFIED.into()).to_canonical() {
        // One subscriber has a whole /64.
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}
