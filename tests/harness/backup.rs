//! Backing the database up and restoring it, as `docs/operations.md` says.

use std::path::PathBuf;
use std::process::Command;

use tempfile::NamedTempFile;
use tokio::time::{Duration, Instant};

use super::{Process, TestApp, eventually, json, rows, text};

/// By then every pooled connection that was cut has been dropped, or has rested so long that it is tested before use.
const TESTED_AFTER: Duration = Duration::from_millis(200);

pub struct Backup(NamedTempFile);

impl TestApp {
    pub fn backup(&self) -> Backup {
        let file = NamedTempFile::new().unwrap();
        run(self.postgres_tool("pg_dump").args(["--format=custom", "--file"]).arg(file.path()));
        Backup(file)
    }

    pub fn start_dump(&self) -> Process {
        self.spawn(self.postgres_tool("pg_dump").args(["--file", "/dev/null", "--no-sync"]))
    }

    /// All that the database holds, as text.
    pub fn dump(&self) -> String {
        String::from_utf8(self.postgres_tool("pg_dump").output().unwrap().stdout).unwrap()
    }

    pub fn schema(&self) -> String {
        let flags = ["--schema-only", "--no-owner", "--exclude-table=_sqlx_migrations"];
        String::from_utf8(self.postgres_tool("pg_dump").args(flags).output().unwrap().stdout).unwrap()
    }

    /// Whatever is connected stays running, and loses its connection.
    pub async fn restore(&self, backup: &Backup) {
        const DISCONNECT: &str =
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE application_name = 'holdfast'";
        let script = NamedTempFile::new().unwrap();
        run(Command::new(self.postgres_program("pg_restore")).arg("--file").args([script.path(), backup.0.path()]));
        // The sandbox's own queries can get in the way of the drop.
        eventually("the backup is loaded", async || {
            let mut load = self.postgres_tool("psql");
            load.args(["--single-transaction", "--set=ON_ERROR_STOP=1", "-c", DISCONNECT]);
            load.args(["-c", "DROP SCHEMA public CASCADE; CREATE SCHEMA public", "-f"]).arg(script.path());
            // A job that lost its connection below would back off, on a clock that stands still.
            load.args(["-c", "ALTER TABLE public.jobs RENAME TO jobs_held_back"]);
            load.output().unwrap().status.success()
        })
        .await;
        // After the commit, or a new connection could still learn the ids of the old types.
        run(self.postgres_tool("psql").args(["-c", DISCONNECT]));
        let cut_at = Instant::now();
        let now = text(&self.sandbox.get("/clock").await.ok()["now"]);
        let is_right = format!("SELECT (billing_now() >= '{now}')::int");
        eventually("the clock is put right", async || self.number(&is_right).await == 1).await;
        tokio::time::sleep_until(cut_at + TESTED_AFTER).await;
        run(self.postgres_tool("psql").args(["-c", "ALTER TABLE jobs_held_back RENAME TO jobs"]));
        eventually("the API is back", async || self.anonymous.get("/readyz").await.status == 200).await;
    }

    /// Another live database of this deployment, as in a careless drill. Returns its address.
    pub fn load_copy(&self, backup: &Backup) -> String {
        run(self.postgres_tool("psql").args(["-c", "CREATE DATABASE drill"]));
        let (server, rest) = self.env["DATABASE_URL"]
            .split_at(self.env["DATABASE_URL"].find('?').unwrap_or(self.env["DATABASE_URL"].len()));
        let url = format!("{}/drill{rest}", server.rsplit_once('/').unwrap().0);
        run(Command::new(self.postgres_program("pg_restore")).arg(format!("--dbname={url}")).arg(backup.0.path()));
        url
    }

    /// The state, and then each of what waits as "type account amount".
    pub async fn recovery(&self) -> Vec<String> {
        self.settle().await;
        let recovery = self.admin.get("/v1/admin/recovery").await.ok();
        [vec![text(&recovery["state"])], rows(&recovery["waiting"], "type account_id amount")].concat()
    }

    /// An admin's word, once the database has caught up.
    pub async fn resume_money(&self) {
        self.settle().await;
        self.admin.post("/v1/admin/recovery/resume", json!({})).await.ok();
        self.settle().await;
    }

    fn postgres_tool(&self, name: &str) -> Command {
        let mut command = Command::new(self.postgres_program(name));
        command.arg(format!("--dbname={}", self.env["DATABASE_URL"]));
        command
    }

    /// From the installation that the server runs from.
    pub(super) fn postgres_program(&self, name: &str) -> PathBuf {
        let options = std::fs::read_to_string(self.dir.path().join("data/postgres/data/postmaster.opts")).unwrap();
        PathBuf::from(options.split(" \"").next().unwrap()).with_file_name(name)
    }
}

fn run(command: &mut Command) {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
