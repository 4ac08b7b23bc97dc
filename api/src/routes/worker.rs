//! What a worker serves on `WORKER_METRICS_PORT`.

use std::time::{Duration, Instant};

use gateway::RedisLink;
use poem::endpoint::make_sync;
use poem::http::StatusCode;
use poem::listener::TcpAcceptor;
use poem::{Route, Server, get};
use sqlx::PgPool;
use tokio::net::TcpListener;
use tokio::sync::watch;

use crate::edge::Reach;

const PROBE_INTERVAL: Duration = Duration::from_secs(1);
/// Long enough for a failover, so that a host does not restart workers in the middle of one.
const UNHEALTHY_AFTER: Duration = Duration::from_secs(30);

/// Serves `/metrics`, `/livez`, and a `/healthz` that fails while either server stays out of reach.
pub async fn serve_worker_health(listener: TcpListener, db: PgPool, redis: RedisLink) -> std::io::Result<()> {
    let (reached, last) = watch::channel([("PostgreSQL", Instant::now()), ("Redis", Instant::now())]);
    let probing = async {
        loop {
            let (asked_at, reach) = (Instant::now(), Reach::now(&db, &redis).await);
            for (server, _) in [reach.database, reach.redis].into_iter().enumerate().filter(|(_, is_up)| *is_up) {
                reached.send_modify(|last| last[server].1 = asked_at);
            }
            tokio::time::sleep(PROBE_INTERVAL).await;
        }
    };
    let lost = move || last.borrow().iter().find(|(_, at)| at.elapsed() >= UNHEALTHY_AFTER).map(|(server, _)| *server);
    tokio::select! {
        served = serve(listener, lost) => served,
        never = probing => never,
    }
}

pub(crate) async fn serve(
    listener: TcpListener,
    lost: impl Fn() -> Option<&'static str> + Send + Sync + 'static,
) -> std::io::Result<()> {
    let health = move |_| match lost() {
        None => (StatusCode::OK, "ok".into()),
        Some(server) => {
            (StatusCode::SERVICE_UNAVAILABLE, format!("{server} has not been reached for {UNHEALTHY_AFTER:?}"))
        }
    };
    let routes = Route::new()
        .at("/metrics", get(make_sync(|_| super::metrics::render())))
        .at("/livez", get(make_sync(|_| "ok")))
        .at("/healthz", get(make_sync(health)));
    Server::new_with_acceptor(TcpAcceptor::from_tokio(listener)?).run(routes).await
}
