//! What the server is, and how many connections each process can have there.

use std::time::Duration;

use anyhow::{Context, ensure};
use sqlx::{Connection, PgConnection};

use super::room;
use crate::settings::Database;

/// PgBouncer's default. A pooler does not tell its own limit.
const POOLERS_LIMIT: u32 = 20;
pub(super) const POOL_SIZE_MIN: u32 = 4;
/// Left for a migration and a person.
const SPARE: u32 = 4;
/// `migrate` opens two, to see what the server is.
const FOR_MIGRATE: u32 = 2;
/// A PgBouncer that is full lets a client wait for minutes.
const PATIENCE: Duration = Duration::from_secs(20);

pub const WANTS_SESSION_MODE: &str = "DATABASE_URL is a pooler that shares server connections, which breaks LISTEN and prepared statements; use its session mode";

/// What the first connections show.
pub struct Server {
    /// By PostgreSQL's settings.
    limit: u32,
    is_own_port: bool,
    /// Whether the address and the port in the URL are the server's own.
    is_direct: bool,
    /// By our other processes.
    in_use: u32,
}

/// What a process takes of a pooler that has little room.
pub(super) struct Share {
    pub free: u32,
    pub pool_size: u32,
}

impl Server {
    pub async fn examine(database: &Database) -> anyhow::Result<Self> {
        let answer = tokio::time::timeout(PATIENCE, Self::ask(database)).await;
        answer.context("DATABASE_URL gives no answer, as a pooler does that is full")?
    }

    async fn ask(database: &Database) -> anyhow::Result<Self> {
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
        let is_direct = is_own_port && is_own_address;
        if !is_direct {
            tokio::time::sleep(room::UNTIL_FREED).await;
        }
        Ok(Self { limit, is_own_port, is_direct, in_use })
    }

    pub(super) fn wanted_pool_size(&self, database: &Database) -> u32 {
        let limit = if self.is_own_port { self.limit } else { self.limit.min(POOLERS_LIMIT) };
        database.pool_size.unwrap_or(largest_pool(|size| connections_for_two(size) + SPARE <= limit))
    }

    /// `None` unless a pooler has too little room for an upgrade. Another address alone may be a mere forward.
    pub(super) async fn share(&self, database: &Database) -> Option<Share> {
        if self.is_direct {
            return None;
        }
        let wanted = self.wanted_pool_size(database);
        let enough = connections_for_upgrade(wanted).min(self.limit.saturating_sub(SPARE));
        let tried = enough.saturating_sub(self.in_use).max(wanted + 1);
        let room = room::measure(&database.options, tried).await;
        let fair = largest_pool(|size| connections_for_upgrade(size) <= room.free + self.in_use);
        let pool_size = fair.min(wanted).min(room.free.saturating_sub(1));
        (room.free < tried && !room.is_servers_limit).then_some(Share { free: room.free, pool_size })
    }

    /// Opens as many connections as an API and a worker would, beside those that our processes have. Returns how many
    /// that came to, and how many are needed.
    pub async fn try_two_processes(&self, database: &Database) -> (u32, u32) {
        let share = if database.pool_size.is_none() { self.share(database).await } else { None };
        let size = share.map_or(self.wanted_pool_size(database), |share| share.pool_size.max(POOL_SIZE_MIN));
        let needed = connections_for_two(size);
        (room::measure(&database.options, needed.saturating_sub(self.in_use)).await.free + self.in_use, needed)
    }
}

/// What an API and a worker open together, with the one that each keeps for failovers.
fn connections_for_two(pool_size: u32) -> u32 {
    2 * (pool_size + 1)
}

/// An API, a worker, the process that replaces one of them, and `migrate`.
fn connections_for_upgrade(pool_size: u32) -> u32 {
    3 * (pool_size + 1) + FOR_MIGRATE
}

fn largest_pool(fits: impl Fn(u32) -> bool) -> u32 {
    (POOL_SIZE_MIN..=16).rev().find(|size| fits(*size)).unwrap_or(POOL_SIZE_MIN)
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
