//! What the server is, and how many connections each process can have there.

use anyhow::{Context, ensure};
use sqlx::{Connection, PgConnection};

use super::room;
use crate::settings::Database;

/// PgBouncer's default. A pooler does not tell its own limit.
const POOLERS_LIMIT: u32 = 20;
pub(super) const POOL_SIZE_MIN: u32 = 4;
/// Left for a migration and a person.
const SPARE: u32 = 4;

pub const WANTS_SESSION_MODE: &str = "DATABASE_URL is a pooler that shares server connections, which breaks LISTEN and prepared statements; use its session mode";

/// What the first connections show.
pub struct Server {
    /// As far as PostgreSQL's settings and a pooler's default tell.
    limit: u32,
    /// Whether the address and the port in the URL are the server's own.
    pub(super) is_direct: bool,
    /// By our other processes.
    in_use: u32,
}

impl Server {
    pub async fn examine(database: &Database) -> anyhow::Result<Self> {
        // A pool would hide the reason behind its own timeout.
        let options = &database.options;
        let open = async || PgConnection::connect_with(options).await.context("cannot connect to DATABASE_URL");
        let (mut first, mut second) = (open().await?, open().await?);
        ensure!(have_own_sessions(&mut first, &mut second).await?, WANTS_SESSION_MODE);
        let (limit, port) = billing::server::limit_and_port(&mut first).await?;
        let (address, in_use) =
            (billing::server::address(&mut first).await?, billing::server::connections_in_use(&mut first).await?);
        let _ = (first.close().await, second.close().await);

        let is_own_port = port == Some(options.get_port());
        let mut named = tokio::net::lookup_host((options.get_host(), 0)).await.into_iter().flatten();
        let is_own_address = address.is_none_or(|own| named.any(|named| named.ip().to_string() == own));
        Ok(Self {
            limit: if is_own_port { limit } else { limit.min(POOLERS_LIMIT) },
            is_direct: is_own_port && is_own_address,
            in_use,
        })
    }

    pub(super) fn wanted_pool_size(&self, database: &Database) -> u32 {
        database.pool_size.unwrap_or(pool_size(self.limit))
    }

    /// How many connections are free, as far as it matters, and the pool size that leaves another process as many.
    pub(super) async fn share(&self, database: &Database) -> (u32, u32) {
        let wanted = self.wanted_pool_size(database);
        let tried = (connections_for_two(wanted) + SPARE).saturating_sub(self.in_use).max(wanted + 1);
        let free = room::measure(&database.options, tried).await;
        let fair = if free == tried { wanted } else { pool_size(free + self.in_use).min(wanted) };
        (free, fair.min(free.saturating_sub(1)))
    }

    /// Opens as many connections as an API and a worker would, beside those that our processes have. Returns how many
    /// that came to, and how many are needed.
    pub async fn try_two_processes(&self, database: &Database) -> (u32, u32) {
        let size = match database.pool_size {
            None if !self.is_direct => self.share(database).await.1.max(POOL_SIZE_MIN),
            _ => self.wanted_pool_size(database),
        };
        let needed = connections_for_two(size);
        (room::measure(&database.options, needed.saturating_sub(self.in_use)).await + self.in_use, needed)
    }
}

/// What an API and a worker open together, with the one that each keeps for failovers.
fn connections_for_two(pool_size: u32) -> u32 {
    2 * (pool_size + 1)
}

fn pool_size(limit: u32) -> u32 {
    (POOL_SIZE_MIN..=16).rev().find(|size| connections_for_two(*size) + SPARE <= limit).unwrap_or(POOL_SIZE_MIN)
}

/// In transaction mode one client meets several servers, or two clients meet one.
async fn have_own_sessions(first: &mut PgConnection, second: &mut PgConnection) -> billing::Result<bool> {
    use billing::server::process_id;
    let own = process_id(first).await?;
    for _ in 0..3 {
        if process_id(first).await? != own || process_id(second).await? == own {
            return Ok(false);
        }
    }
    Ok(true)
}
