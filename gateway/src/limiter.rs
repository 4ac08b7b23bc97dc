//! One rate limit for every process, kept in Redis.

use std::sync::LazyLock;
use std::time::Duration;

use redis::Script;
use tokio::sync::Mutex;
use tokio::time::{sleep, timeout};

use crate::RedisLink;

static TAKE: LazyLock<Script> = LazyLock::new(|| Script::new(include_str!("limiter.lua")));

/// A hold does not wait longer than this for Redis to answer.
const REDIS_PATIENCE: Duration = Duration::from_secs(1);

/// Requests a second. A total of 0 switches the limiter off.
#[derive(Clone, Copy, Debug)]
pub struct RateLimits {
    pub total: u32,
    pub per_endpoint: u32,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Priority {
    /// Someone is on a call that depends on it.
    Hold,
    /// May use only four fifths of the total, which leaves room for holds.
    Normal,
}

pub(crate) struct Limiter {
    limits: RateLimits,
    redis: RedisLink,
    /// Spaces this process's requests while Redis is away.
    fallback: Mutex<()>,
}

impl Limiter {
    pub fn new(limits: RateLimits, redis: RedisLink) -> Self {
        Self { limits, redis, fallback: Mutex::new(()) }
    }

    /// Waits until a request to `endpoint` may be sent.
    pub async fn admit(&self, endpoint: &str, priority: Priority) {
        let RateLimits { total, per_endpoint } = self.limits;
        if total == 0 {
            return;
        }
        let total = if priority == Priority::Hold { total } else { total - total / 5 };
        // Stripe allows 15 payouts a second where it allows 25 of anything else.
        let per_endpoint = if endpoint == "POST /payouts" { per_endpoint * 3 / 5 } else { per_endpoint }.max(1);
        loop {
            let mut take = TAKE.key(self.redis.key("{stripe}:all"));
            take.key(self.redis.key(&format!("{{stripe}}:{endpoint}")))
                .arg(rand::random::<u64>())
                .arg(total)
                .arg(per_endpoint);
            match timeout(REDIS_PATIENCE, take.invoke_async::<u64>(&mut self.redis.shared())).await {
                Ok(Ok(0)) => return,
                Ok(Ok(wait_ms)) => sleep(Duration::from_millis(wait_ms + rand::random_range(0..20))).await,
                _ => {
                    let _turn = self.fallback.lock().await;
                    return sleep(Duration::from_secs(1) / per_endpoint).await;
                }
            }
        }
    }
}
