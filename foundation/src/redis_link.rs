use std::convert::Infallible;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use redis::aio::{ConnectionManager, ConnectionManagerConfig};
use redis::{Client, RedisResult, TlsCertificates};

/// The client's own 500 ms would turn a short stall into an error.
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(5);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(1);
const PROBE_INTERVAL: Duration = Duration::from_secs(1);

/// A Redis connection that is made on first use and remade after a failure.
#[derive(Clone)]
pub struct RedisLink {
    client: Client,
    shared: Arc<RwLock<ConnectionManager>>,
    prefix: Arc<str>,
}

impl RedisLink {
    pub fn open(url: &str) -> RedisResult<Self> {
        Self::of(Client::open(url)?)
    }

    /// Trusts only these authorities, given as PEM.
    pub fn open_trusting(url: &str, authorities: Vec<u8>) -> RedisResult<Self> {
        Self::of(Client::build_with_tls(url, TlsCertificates { client_tls: None, root_cert: Some(authorities) })?)
    }

    fn of(client: Client) -> RedisResult<Self> {
        Ok(Self { shared: Arc::new(manager(&client)?.into()), client, prefix: "holdfast".into() })
    }

    /// The same connection, whose [keys](Self::key) no other deployment has.
    pub fn for_deployment(&self, id: &str) -> Self {
        Self { prefix: format!("holdfast:{id}").into(), ..self.clone() }
    }

    pub fn key(&self, name: &str) -> String {
        format!("{}:{name}", self.prefix)
    }

    pub fn shared(&self) -> ConnectionManager {
        self.shared.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub async fn ping(&self) -> RedisResult<()> {
        redis::cmd("PING").query_async(&mut self.shared()).await
    }

    /// A write that changes nothing. A replica answers a ping, and refuses this.
    pub async fn probe(&self) -> RedisResult<()> {
        redis::cmd("DEL").arg(self.key("probe")).exec_async(&mut self.shared()).await
    }

    /// The client keeps a connection that is read-only or silent for ever. This looks the server up anew.
    pub async fn follow_failovers(self) -> Infallible {
        loop {
            tokio::time::sleep(PROBE_INTERVAL).await;
            if self.probe().await.is_err()
                && let Ok(fresh) = self.fresh()
            {
                *self.shared.write().unwrap_or_else(PoisonError::into_inner) = fresh;
            }
        }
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
