use std::time::Duration;

use redis::aio::{ConnectionManager, ConnectionManagerConfig};
use redis::{Client, RedisResult};

/// The client's own 500 ms would turn a short stall into an error.
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(5);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(1);

/// A Redis connection that is made on first use and remade after a failure.
#[derive(Clone)]
pub struct RedisLink {
    client: Client,
    shared: ConnectionManager,
}

impl RedisLink {
    pub fn open(url: &str) -> RedisResult<Self> {
        let client = Client::open(url)?;
        Ok(Self { shared: manager(&client)?, client })
    }

    pub fn shared(&self) -> ConnectionManager {
        self.shared.clone()
    }

    pub async fn ping(&self) -> RedisResult<()> {
        redis::cmd("PING").query_async(&mut self.shared()).await
    }

    /// A connection of the caller's own.
    pub fn fresh(&self) -> RedisResult<ConnectionManager> {
        manager(&self.client)
    }
}

fn manager(client: &Client) -> RedisResult<ConnectionManager> {
    // No retries: every user has its own way to carry on without Redis, and should not wait for it.
    let config = ConnectionManagerConfig::new()
        .set_response_timeout(Some(RESPONSE_TIMEOUT))
        .set_connection_timeout(Some(CONNECT_TIMEOUT))
        .set_number_of_retries(0);
    ConnectionManager::new_lazy_with_config(client.clone(), config)
}
