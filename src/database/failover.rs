//! Gets a process off a server that has gone silent.
//!
//! A statement in flight there waits for ever, and keeps its place in the pool. sqlx can neither
//! time it out nor hand over its socket. So one more connection keeps asking, and once a new one is
//! answered while it is not, every socket to that port is shut. To the rest, that is a restart.

use std::convert::Infallible;
use std::io::ErrorKind;
use std::time::Duration;

use nix::sys::socket::{Shutdown, SockaddrStorage, getpeername, shutdown};
use sqlx::postgres::PgConnectOptions;
use sqlx::{Connection, PgConnection};
use tokio::time::{sleep, timeout};

const PAUSE: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(4);

pub async fn follow_failovers(options: PgConnectOptions) -> Infallible {
    let options = options.application_name("holdfast");
    loop {
        let Ok(mut line) = answered(&options).await else {
            sleep(PAUSE).await;
            continue;
        };
        if is_abandoned(&mut line, &options).await {
            let closed = shut_sockets_to(options.get_port());
            tracing::warn!(closed, "PostgreSQL went silent and answers new connections, so the old ones are closed");
        }
    }
}

/// Resolves when `line` is lost. A server that said goodbye on it has said so on all.
async fn is_abandoned(line: &mut PgConnection, options: &PgConnectOptions) -> bool {
    let overtaken = async || {
        sleep(PATIENCE).await;
        let _ = answered(options).await;
        // A server that had only stalled answers both about now.
        sleep(PAUSE).await;
    };
    loop {
        sleep(PAUSE).await;
        tokio::select! {
            biased;
            answer = line.ping() => match answer {
                Ok(()) => {}
                // Another server has the address, and does not know the connection.
                Err(sqlx::Error::Io(error)) => return error.kind() == ErrorKind::ConnectionReset,
                Err(_) => return false,
            },
            () = overtaken() => return true,
        }
    }
}

/// Tries until a server answers. A refusal is an answer: our old connections may be what fills it.
async fn answered(options: &PgConnectOptions) -> sqlx::Result<PgConnection> {
    loop {
        match timeout(PATIENCE, PgConnection::connect_with(options)).await {
            Ok(answer @ (Ok(_) | Err(sqlx::Error::Database(_)))) => return answer,
            _ => sleep(PAUSE).await,
        }
    }
}

/// Their owners see the end of the stream, and close them.
fn shut_sockets_to(port: u16) -> usize {
    let goes_there = |peer: SockaddrStorage| {
        peer.as_sockaddr_in().map(|peer| peer.port()).or(peer.as_sockaddr_in6().map(|peer| peer.port())) == Some(port)
    };
    let open = std::fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    let files = open.filter_map(|file| file.file_name().to_str()?.parse().ok());
    files.filter(|file| getpeername(*file).is_ok_and(goes_there) && shutdown(*file, Shutdown::Both).is_ok()).count()
}
