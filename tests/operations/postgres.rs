//! PostgreSQL as it is hosted: on a small plan, behind a pooler, and failing over.

use std::process::Command;
use std::sync::Arc;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::Semaphore;

use crate::harness::*;

/// Makes a dozen calls at once through an API and a worker on `url`, and bills them.
async fn assert_bills(app: &TestApp, url: &str) {
    let _worker = app.spawn(app.command(&["worker"]).env("DATABASE_URL", url));
    let (_api, api) = app.api(&[("DATABASE_URL", url)]).await;
    let (service, terms) = (app.service.at(&api), app.call_terms(json!({})).await);
    let calls =
        futures::future::join_all((0..24).map(async |_| service.post("/v1/calls", terms.clone()).await.expect(201)))
            .await;
    app.advance(minutes(23) + 30).await;
    futures::future::join_all(
        calls.iter().map(async |call| service.post(&app.call_from(call).path("end"), json!({})).await.ok()),
    )
    .await;
    app.settle().await;

    assert_eq!(app.host("host").await.balance().await, "1607.04");
    assert_eq!(app.texts("SELECT errors::text FROM jobs WHERE errors <> '[]'").await, [""; 0]);
}

async fn pgbouncer(app: &TestApp, mode: &str, round_robin: u8) -> (Process, String) {
    needs("pgbouncer");
    let (url, file) = (&app.env["DATABASE_URL"], |name| app.dir.path().join(name));
    let password = reqwest::Url::parse(url).unwrap().password().unwrap().to_owned();
    std::fs::write(file("users"), format!(r#""holdfast" "{password}""#)).unwrap();
    let started = app.listening(|port| {
        let settings = format!(
            "[databases]\npostgres = host=127.0.0.1 port={}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n\
             auth_type = plain\nauth_file = {}\npool_mode = {mode}\nserver_round_robin = {round_robin}\nmin_pool_size = 3\n",
            port_of(url),
            file("users").display(),
        );
        std::fs::write(file("pgbouncer.ini"), settings).unwrap();
        let mut command = Command::new("pgbouncer");
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap())).arg(file("pgbouncer.ini"));
        command.args(nix::unistd::Uid::effective().is_root().then_some("--user=nobody"));
        command
    });
    let (pooler, port) = started.await;
    (pooler, with_port(url, port))
}

#[tokio::test]
async fn the_defaults_fit_a_plan_of_20_connections_that_is_serializable() {
    let app = Setup::new().no_worker().start().await;
    let plan = "CREATE ROLE small LOGIN PASSWORD 'hunter22' CONNECTION LIMIT 20 IN ROLE holdfast;
                ALTER ROLE small SET default_transaction_isolation = serializable";
    app.execute(plan).await.unwrap();
    let url = format!("postgres://small:hunter22@{}", app.env["DATABASE_URL"].split_once('@').unwrap().1);

    assert_bills(&app, &url).await;

    let log = std::fs::read_to_string(app.dir.path().join("data/postgres.log")).unwrap();
    assert!(!log.contains("too many connections") && !log.contains("could not serialize"), "{log}");
    let said = app.doctor("PostgreSQL", &[("DATABASE_URL", &url), ("DATABASE_POOL_SIZE", "16")]).await;
    assert!(
        said.starts_with("FAILED PostgreSQL: it allows 20 connections") && said.contains("DATABASE_POOL_SIZE"),
        "{said}"
    );
}

#[tokio::test]
async fn pgbouncer_works_in_session_mode_and_is_refused_in_transaction_mode() {
    let app = Setup::new().no_worker().start().await;
    for round_robin in [0, 1] {
        let (_pooler, url) = pgbouncer(&app, "transaction", round_robin).await;
        for command in ["migrate", "api", "worker"] {
            let run = app.command(&[command]).env("DATABASE_URL", &url).output().unwrap();
            assert!(String::from_utf8_lossy(&run.stderr).ends_with("use its session mode\n"), "{run:?}");
        }
        assert!(app.doctor("PostgreSQL", &[("DATABASE_URL", &url)]).await.ends_with("a pooler in session mode."));
    }

    let (_pooler, url) = pgbouncer(&app, "session", 0).await;

    assert_bills(&app, &url).await;
}

/// As Supabase's: it refuses a client beyond its pool, with a code that sqlx does not try again after.
async fn refusing_pooler(url: &str, pool_size: usize) -> String {
    let (listener, server) = (tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap(), port_of(url));
    let (url, pool) = (with_port(url, listener.local_addr().unwrap().port()), Arc::new(Semaphore::new(pool_size)));
    tokio::spawn(async move {
        while let Ok((mut client, _)) = listener.accept().await {
            let place = pool.clone().try_acquire_owned();
            tokio::spawn(async move {
                let Ok(_place) = place else {
                    let fields = b"SFATAL\0VFATAL\0CXX000\0Mmax clients reached in session mode\0\0";
                    let _ = client.read(&mut [0; 1024]).await;
                    return client
                        .write_all(&[b"E", &(fields.len() as u32 + 4).to_be_bytes()[..], fields].concat())
                        .await;
                };
                let mut server = tokio::net::TcpStream::connect(("127.0.0.1", server)).await?;
                client.set_nodelay(true).and(server.set_nodelay(true))?;
                tokio::io::copy_bidirectional(&mut client, &mut server).await.map(drop)
            });
        }
    });
    url
}

/// The sandbox's own processes are not behind the pooler, and connections are counted by role.
async fn own_role(app: &TestApp) -> String {
    app.execute("CREATE ROLE pooled LOGIN PASSWORD 'hunter22' IN ROLE holdfast").await.unwrap();
    format!("postgres://pooled:hunter22@{}", app.env["DATABASE_URL"].split_once('@').unwrap().1)
}

const POOLED: &str = "SELECT count(*) FROM pg_stat_activity WHERE usename = 'pooled'";

#[tokio::test]
async fn a_pooler_of_20_has_room_for_a_third_process_and_migrate_and_lost_places_are_taken_again() {
    let app = Setup::new().no_worker().start().await;
    let url = refusing_pooler(&own_role(&app).await, 20).await;
    let mut apis = Vec::new();
    for count in [6, 12, 18] {
        apis.push(app.api(&[("DATABASE_URL", &url)]).await);
        eventually("it has taken its share", async || app.number(POOLED).await == count).await;
    }

    let mut migrate = tokio::process::Command::from(app.command(&["migrate"]));
    let migrated = migrate.env("DATABASE_URL", &url).output().await.unwrap();
    assert!(migrated.status.success(), "{migrated:?}");

    app.execute("SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE usename = 'pooled'")
        .await
        .unwrap();
    eventually("they are back, without a request", async || app.number(POOLED).await == 18).await;
}

#[tokio::test]
async fn a_forward_with_room_enough_is_not_filled() {
    let app = Setup::new().no_worker().start().await;
    let url = refusing_pooler(&own_role(&app).await, 1000).await;

    let _api = app.api(&[("DATABASE_URL", &url)]).await;

    eventually("it holds less than its pool of 7", async || app.number(POOLED).await < 7).await;
}

#[tokio::test]
async fn processes_make_do_with_the_connections_that_a_pooler_lets_in() {
    let app = Setup::new().no_worker().start().await;
    let direct = own_role(&app).await;
    let url = refusing_pooler(&direct, 15).await;

    assert!(app.doctor("PostgreSQL", &[("DATABASE_URL", &url)]).await.starts_with("ok"));
    let said = app.doctor("PostgreSQL", &[("DATABASE_URL", &refusing_pooler(&direct, 8).await)]).await;
    assert!(said.starts_with("FAILED PostgreSQL: it allows 8 connections"), "{said}");
    assert_bills(&app, &url).await;
}

#[tokio::test]
async fn work_resumes_after_a_silent_failover_with_statements_in_flight() {
    let app = Setup::new().no_worker().start().await;
    let switch = Switch::to(&app.env["DATABASE_URL"]);
    let _worker = app.spawn(app.command(&["worker"]).env("DATABASE_URL", &switch.url));
    let (_api, url) = app.api(&[("DATABASE_URL", &switch.url)]).await;
    let (service, call) = (app.service.at(&url), app.call().await);
    app.settle().await;
    let mut lock = app.db.begin().await.unwrap();
    sqlx::query("LOCK jobs, calls").execute(&mut *lock).await.unwrap();
    let fail_over = async {
        eventually("statements are in flight", async || app.lock_waits().await >= 12).await;
        switch.go_silent();
        lock.commit().await.unwrap();
    };

    let (caught, ()) = tokio::join!(futures::future::join_all((0..7).map(|_| service.get("/v1/calls"))), fail_over);

    assert!(caught.iter().all(|answer| answer.status == 503));
    app.advance(minutes(23) + 30).await;
    service.post(&call.path("end"), json!({})).await.ok();
    app.settle().await;
    app.assert_example(&call).await;
}

#[tokio::test]
async fn a_read_only_database_is_not_ready_and_raises_the_alarm() {
    let app = Setup::new().no_worker().start().await;
    let mut owner = app.db.acquire().await.unwrap();
    let mut set_read_only = async |value: &str| {
        let change = format!("ALTER SYSTEM SET default_transaction_read_only = {value}");
        for statement in [change, "SELECT pg_reload_conf()".into()] {
            sqlx::raw_sql(sqlx::AssertSqlSafe(statement)).execute(&mut *owner).await.unwrap();
        }
    };

    set_read_only("on").await;

    eventually("it is not ready", async || app.anonymous.get("/readyz").await.status == 503).await;
    assert!(app.anonymous.get("/metrics").await.text().contains("holdfast_database_up 0\n"));
    assert_eq!(app.service.put("/v1/accounts/host", json!({})).await.status, 503);
    assert!(app.doctor("PostgreSQL", &[]).await.starts_with("FAILED PostgreSQL: it is read-only"));
    set_read_only("off").await;
    eventually("it is ready again", async || app.anonymous.get("/readyz").await.status == 200).await;
}
