use std::convert::Infallible;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use redis::aio::{ConnectionManager, ConnectionManagerConfig};
use redis::{Client, RedisResult, TlsCertificates};

use crate::redis_sentinel::Sentinels;

/// The client's own 500 ms would turn a short stall into an error.
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(5);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(1);
const PROBE_INTERVAL: Duration = Duration::from_secs(1);

/// A Redis connection that is made on first use and remade after a failure.
#[derive(Clone)]
pub struct RedisLink {
    sentinels: Option<Arc<Sentinels>>,
    primary: Arc<RwLock<Primary>>,
    prefix: Arc<str>,
}

struct Primary {
    client: Client,
    shared: ConnectionManager,
}

impl Primary {
    fn at(client: Client) -> RedisResult<Self> {
        Ok(Self { shared: manager(&client)?, client })
    }
}

impl RedisLink {
    pub fn open(url: &str) -> RedisResult<Self> {
        Self::of(url, None)
    }

    /// Trusts only these authorities, given as PEM.
    pub fn open_trusting(url: &str, authorities: Vec<u8>) -> RedisResult<Self> {
        Self::of(url, Some(TlsCertificates { client_tls: None, root_cert: Some(authorities) }))
    }

    fn of(url: &str, certificates: Option<TlsCertificates>) -> RedisResult<Self> {
        let sentinels = Sentinels::parse(url, certificates.clone()).transpose()?.map(Arc::new);
        let client = match (&sentinels, certificates) {
            (Some(sentinels), _) => sentinels.placeholder()?,
            (None, Some(certificates)) => Client::build_with_tls(url, certificates)?,
            (None, None) => Client::open(url)?,
        };
        Ok(Self { sentinels, primary: Arc::new(Primary::at(client)?.into()), prefix: "holdfast".into() })
    }

    /// The same connection, whose [keys](Self::key) no other deployment has.
    pub fn for_deployment(&self, id: &str) -> Self {
        Self { prefix: format!("holdfast:{id}").into(), ..self.clone() }
    }

    pub fn key(&self, name: &str) -> String {
        format!("{}:{name}", self.prefix)
    }

    pub fn shared(&self) -> ConnectionManager {
        self.primary.read().unwrap_or_else(PoisonError::into_inner).shared.clone()
    }

    pub async fn ping(&self) -> RedisResult<()> {
        redis::cmd("PING").query_async(&mut self.shared()).await
    }

    /// A write that changes nothing. A replica answers a ping, and refuses this.
    pub async fn probe(&self) -> RedisResult<()> {
        redis::cmd("DEL").arg(self.key("probe")).exec_async(&mut self.shared()).await
    }

    /// Whether this one address serves every key. A node of a cluster with several sends clients to the others.
    pub async fn serves_all_keys(&self) -> RedisResult<bool> {
        for number in 0..64 {
            match redis::cmd("DEL").arg(format!("holdfast:probe:{number}")).exec_async(&mut self.shared()).await {
                Err(error) if error.code() == Some("MOVED") => return Ok(false),
                answer => answer?,
            }
        }
        Ok(true)
    }

    /// Looks the server up anew, by its name or through its sentinels, and drops the old connection.
    pub async fn locate(&self) -> RedisResult<()> {
        let client = match &self.sentinels {
            Some(sentinels) => sentinels.primary().await?,
            None => self.client(),
        };
        *self.primary.write().unwrap_or_else(PoisonError::into_inner) = Primary::at(client)?;
        Ok(())
    }

    /// The client keeps a connection that is read-only or silent for ever.
    pub async fn follow_failovers(self) -> Infallible {
        loop {
            tokio::time::sleep(PROBE_INTERVAL).await;
            if self.probe().await.is_err()
                && let Err(error) = self.locate().await
            {
                tracing::warn!(%error, "no sentinel names a primary that answers");
            }
        }
    }

    fn client(&self) -> Client {
        self.primary.read().unwrap_or_else(PoisonError::into_inner).client.clone()
    }

    /// A connection of the caller's own.
    pub fn fresh(&self) -> RedisResult<ConnectionManager> {
        manager(&self.client())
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
