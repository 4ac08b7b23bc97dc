//! A streaming replica of the sandbox's PostgreSQL, and a failover to it.

use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use super::{Process, TestApp, eventually, text, with_port};

/// A server beside the sandbox's own.
pub struct Postgres {
    pub url: String,
    process: Process,
}

impl Postgres {
    /// Waits until the server answers, and says yes.
    pub async fn until(&self, question: &str) {
        eventually(question, async || {
            let Ok(mut db) = PgConnection::connect(&self.url).await else { return false };
            sqlx::query_scalar(AssertSqlSafe(question)).fetch_one(&mut db).await.unwrap_or(false)
        })
        .await;
    }
}

impl TestApp {
    /// It has streamed all that is committed now, and then loses its link.
    pub async fn lagging_replica(&self) -> Postgres {
        let mut copy = self.as_server("pg_basebackup");
        copy.args([
            "--write-recovery-conf",
            "--checkpoint=fast",
            "--no-sync",
            "--dbname",
            &self.env["DATABASE_URL"],
            "--pgdata",
        ]);
        let copied = copy.arg(self.cluster("replica")).output().unwrap();
        assert!(copied.status.success(), "{copied:?}");
        let replica = self.start_cluster("replica").await;
        let written = &self.texts("SELECT pg_current_wal_flush_lsn()::text").await[0];
        replica
            .until(&format!(
                "SELECT pg_last_wal_replay_lsn() >= '{written}' FROM pg_stat_wal_receiver WHERE status = 'streaming'"
            ))
            .await;

        let mut db = PgConnection::connect(&replica.url).await.unwrap();
        for statement in ["ALTER SYSTEM RESET primary_conninfo", "SELECT pg_reload_conf()"] {
            sqlx::raw_sql(statement).execute(&mut db).await.unwrap();
        }
        replica.until("SELECT NOT EXISTS (TABLE pg_stat_wal_receiver)").await;
        replica
    }

    /// The primary crashes, and the replica is promoted and takes its address. Returns the old primary, which is back at another.
    pub async fn fail_over_to(&self, mut replica: Postgres) -> Postgres {
        replica.until("SELECT pg_promote()").await;
        replica.process.stop(Signal::SIGINT);
        let (now, pid_file) =
            (text(&self.sandbox.get("/clock").await.ok()["now"]), self.cluster("data").join("postmaster.pid"));
        let primary = std::fs::read_to_string(&pid_file).unwrap().lines().next().unwrap().parse().unwrap();

        // The sandbox restarts whatever is in that folder, and must not do so before the swap.
        self.dev.signal(Signal::SIGSTOP);
        kill(Pid::from_raw(primary), Signal::SIGQUIT).unwrap();
        eventually("the primary is down", async || !pid_file.exists()).await;
        let _ = std::fs::remove_dir_all(self.cluster("old"));
        std::fs::rename(self.cluster("data"), self.cluster("old")).unwrap();
        std::fs::rename(self.cluster("replica"), self.cluster("data")).unwrap();
        self.dev.signal(Signal::SIGCONT);

        let is_on_time = format!("SELECT 1 / (billing_now() >= '{now}')::int");
        eventually("the replica serves", async || self.execute(&is_on_time).await.is_ok()).await;
        eventually("the API is back", async || self.anonymous.get("/readyz").await.status == 200).await;
        self.start_cluster("old").await
    }

    async fn start_cluster(&self, name: &str) -> Postgres {
        let started = self.listening(|port| {
            let mut server = self.as_server("postgres");
            server.arg("-D").arg(self.cluster(name)).arg(format!("--port={port}"));
            server.args(["--listen_addresses=127.0.0.1", "--unix_socket_directories=", "--max_connections=300"]);
            server
        });
        let (process, port) = started.await;
        let server = Postgres { url: with_port(&self.env["DATABASE_URL"], port), process };
        server.until("SELECT true").await;
        server
    }

    fn cluster(&self, name: &str) -> PathBuf {
        self.dir.path().join("data/postgres").canonicalize().unwrap().join(name)
    }

    fn as_server(&self, program: &str) -> Command {
        let (mut command, owner) =
            (Command::new(self.postgres_program(program)), self.cluster("data").metadata().unwrap());
        command.uid(owner.uid()).gid(owner.gid()).current_dir("/").env("LC_ALL", "C");
        command
    }
}
