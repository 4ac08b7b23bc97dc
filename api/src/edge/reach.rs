//! Whether this process can write to its two servers.

use std::time::Duration;

use gateway::RedisLink;
use sqlx::PgPool;
use tokio::time::timeout;

const PATIENCE: Duration = Duration::from_secs(2);

pub struct Reach {
    pub database: bool,
    pub redis: bool,
}

impl Reach {
    pub async fn now(db: &PgPool, redis: &RedisLink) -> Self {
        let database = async {
            let mut connection = db.acquire().await?;
            billing::clock::now(&mut *connection).await?;
            billing::server::is_writable(&mut *connection).await
        };
        let (database, redis) = tokio::join!(timeout(PATIENCE, database), timeout(PATIENCE, redis.probe()));
        let reach = Self { database: matches!(database, Ok(Ok(true))), redis: matches!(redis, Ok(Ok(()))) };
        metrics::gauge!("holdfast_database_up").set(u8::from(reach.database));
        metrics::gauge!("holdfast_redis_up").set(u8::from(reach.redis));
        reach
    }
}
