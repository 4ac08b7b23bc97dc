use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::{Command, Output};

use nix::sys::signal::Signal;
use sqlx::postgres::PgPoolOptions;
use sqlx::{AssertSqlSafe, Connection, PgConnection, PgPool};
use tempfile::TempDir;

use super::stripe::StripeSide;
use super::{Client, Process, Value, eventually, holdfast, json, text};

/// A Monday morning, so that no test crosses midnight or the daily payout by chance.
pub const START: &str = "2030-01-07T09:00:00Z";

pub struct Setup {
    flags: Vec<&'static str>,
    settings: Vec<(String, String)>,
    copies_cluster: bool,
}

/// One `holdfast dev`. When it is dropped the audit must pass, no job may be parked, PostgreSQL
/// must have met no deadlock, every event must fit the spec, and no secret may be in any log.
pub struct TestApp {
    pub dir: TempDir,
    pub env: BTreeMap<String, String>,
    pub db: PgPool,
    pub anonymous: Client,
    pub service: Client,
    pub admin: Client,
    pub sandbox: Client,
    pub stripe: StripeSide,
    /// Set by a test that breaks something on purpose.
    pub expects_damage: bool,
    pub dev: Process,
    setup: Setup,
}

/// A temporary folder that PostgreSQL's user can enter too.
pub fn scratch_dir() -> TempDir {
    tempfile::Builder::new().prefix("holdfast-test-").permissions(PermissionsExt::from_mode(0o755)).tempdir().unwrap()
}

impl Setup {
    pub fn new() -> Self {
        Self::flags(&["--empty", "--frozen-clock", "--start-at", START])
    }

    pub fn flags(flags: &[&'static str]) -> Self {
        // Routes wait as long as it takes, unless a test is about their running out of time.
        Self { flags: flags.to_vec(), settings: Vec::new(), copies_cluster: true }
            .set("LOG_LEVEL", "debug")
            .set("JOB_WAIT_SECONDS", "100")
    }

    pub fn no_worker(mut self) -> Self {
        self.flags.push("--no-worker");
        self
    }

    /// PostgreSQL is made by `holdfast dev` itself, and has its default settings.
    pub fn own_cluster(self) -> Self {
        Self { copies_cluster: false, ..self }
    }

    pub fn impatient(self) -> Self {
        self.set("JOB_WAIT_SECONDS", "1")
    }

    pub fn set(mut self, name: &str, value: &str) -> Self {
        self.settings.push((name.into(), value.into()));
        self
    }

    pub async fn start(self) -> TestApp {
        let dir = scratch_dir();
        if self.copies_cluster {
            super::cluster::copy_into(&dir.path().join("data")).await;
        }
        let (dev, env) = self.launch(&dir).await;
        let anonymous = Client::new(&env["HOLDFAST_URL"]);
        let sandbox = anonymous.at(&format!("{}/sandbox", env["SANDBOX_URL"]));
        let mut app = TestApp {
            db: PgPoolOptions::new().max_connections(4).connect_lazy(&env["DATABASE_URL"]).unwrap(),
            stripe: StripeSide(
                anonymous.at(&format!("{}/v1", env["STRIPE_API_BASE"])).bearing(&env["STRIPE_SECRET_KEY"]),
            ),
            service: anonymous.clone(),
            admin: anonymous.clone(),
            expects_damage: false,
            setup: self,
            anonymous,
            sandbox,
            dir,
            env,
            dev,
        };
        app.service = app.signed_in("platform", "service").await;
        app.admin = app.signed_in("admin", "admin").await;
        app
    }

    async fn launch(&self, dir: &TempDir) -> (Process, BTreeMap<String, String>) {
        let (data, log) = (dir.path().join("data"), dir.path().join("log"));
        let _ = std::fs::remove_file(data.join("env"));
        let mut command = holdfast(&["dev", "--port", "0", "--data-dir", data.to_str().unwrap()]);
        let mut dev = Process::spawn(command.args(&self.flags).envs(self.settings.clone()), &log);
        if self.flags.contains(&"--demo") {
            // It plays a month first, for as long as the simulator's journal grows.
            let journal = || std::fs::metadata(data.join("stripe.jsonl")).map_or(0, |file| file.len());
            while !dev.has_ended() && !data.join("env").exists() {
                let before = journal();
                eventually("the demo goes on", async || {
                    dev.has_ended() || journal() > before || data.join("env").exists()
                })
                .await;
            }
        }
        eventually("the sandbox is ready", async || dev.has_ended() || data.join("env").exists()).await;
        let env = std::fs::read_to_string(data.join("env"))
            .unwrap_or_else(|_| panic!("{}", std::fs::read_to_string(log).unwrap()));
        (
            dev,
            env.lines()
                .map(|line| line.split_once('=').unwrap())
                .map(|(name, value)| (name.into(), value.into()))
                .collect(),
        )
    }
}

impl TestApp {
    pub async fn start() -> Self {
        Setup::new().start().await
    }

    /// Starts `holdfast dev` again on the same data, after it was stopped.
    pub async fn restart(&mut self) {
        (self.dev, self.env) = self.setup.launch(&self.dir).await;
        self.db = PgPool::connect_lazy(&self.env["DATABASE_URL"]).unwrap();
        for client in [&mut self.anonymous, &mut self.service, &mut self.admin] {
            *client = client.at(&self.env["HOLDFAST_URL"]);
        }
        self.sandbox = self.sandbox.at(&format!("{}/sandbox", self.env["SANDBOX_URL"]));
        self.stripe.0 = self.stripe.at(&format!("{}/v1", self.env["STRIPE_API_BASE"]));
    }

    pub async fn signed_in(&self, sub: &str, role: &str) -> Client {
        self.with_claims(json!({ "sub": sub, "role": role })).await
    }

    pub async fn support(&self) -> Client {
        let key = self.run(&["key", "create", "--role", "support", "--name", "Help desk"]).stdout;
        self.anonymous.bearing(String::from_utf8(key).unwrap().trim())
    }

    pub async fn with_claims(&self, claims: Value) -> Client {
        self.anonymous.bearing(&text(&self.sandbox.post("/tokens", claims).await.ok()["token"]))
    }

    pub async fn advance(&self, seconds: u32) {
        self.sandbox.post("/clock/advance", json!({ "seconds": seconds })).await.ok();
    }

    /// Waits until no job or webhook is due or under way.
    pub async fn settle(&self) {
        self.advance(0).await;
    }

    /// Moves the clock as an outage would.
    pub async fn jump(&self, seconds: u32) {
        self.sandbox.post("/clock/advance", json!({ "seconds": seconds, "jump": true })).await.ok();
    }

    pub async fn fault(&self, path: &str, kind: &str, times: u32) {
        self.sandbox.post("/faults", json!({ "path": path, "kind": kind, "times": times })).await.ok();
    }

    pub async fn webhooks(&self, mode: &str) {
        self.sandbox.post("/webhooks", json!({ "mode": mode })).await.ok();
    }

    pub async fn events(&self, kind: &str) -> Value {
        self.service.get(&format!("/v1/events?type={kind}")).await.ok()["data"].take()
    }

    /// A command with this sandbox's settings.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = holdfast(args);
        command.envs(&self.env);
        command
    }

    /// The same for another build.
    pub fn command_of(&self, binary: &OsStr, args: &[&str]) -> Command {
        let mut command = super::process::build(binary, args);
        command.envs(&self.env);
        command
    }

    pub fn run(&self, args: &[&str]) -> Output {
        self.command(args).output().unwrap()
    }

    pub fn spawn(&self, command: &mut Command) -> Process {
        Process::spawn(command, &self.log_path())
    }

    pub fn worker(&self) -> Process {
        self.spawn(&mut self.command(&["worker"]))
    }

    /// Another API process, and its address.
    pub async fn api(&self, settings: &[(&str, &str)]) -> (Process, String) {
        self.api_from(self.command(&["api"]).envs(settings.iter().copied())).await
    }

    pub async fn api_from(&self, command: &mut Command) -> (Process, String) {
        let listening = |log: String| -> Vec<String> {
            let addresses =
                log.lines().filter_map(|line| Some(line.split_once("API listening address=")?.1.to_owned()));
            addresses.filter(|address| !self.env["HOLDFAST_URL"].ends_with(address)).collect()
        };
        let known = listening(self.log()).len();
        let mut process = self.spawn(command.env("PORT", "0"));
        eventually("the API listens", async || process.has_ended() || listening(self.log()).len() > known).await;
        (process, format!("http://{}", listening(self.log())[known]))
    }

    /// Runs a TypeScript file with this sandbox's settings, and returns what it printed.
    pub fn script(&self, path: &str, args: &[&str]) -> String {
        let run = super::node(path).args(args).envs(&self.env).output().unwrap();
        assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
        String::from_utf8(run.stdout).unwrap()
    }

    pub async fn reconcile(&self) {
        self.admin.post("/v1/admin/jobs", json!({ "kind": "reconcile" })).await.expect(202);
        self.settle().await;
    }

    /// What `holdfast audit` prints.
    pub fn audit(&self) -> String {
        String::from_utf8(self.run(&["audit"]).stdout).unwrap()
    }

    /// The line of `holdfast doctor` about `part`, with its remedy.
    pub async fn doctor(&self, part: &str, settings: &[(&str, &str)]) -> String {
        let mut command = self.command(&["doctor"]);
        command.envs(settings.iter().copied());
        let printed = tokio::task::spawn_blocking(move || command.output().unwrap().stdout).await.unwrap();
        let printed = String::from_utf8(printed).unwrap().replace("\n ", " ");
        let line = printed.lines().find(|line| line.contains(&format!(" {part}: "))).unwrap();
        line.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    pub async fn redis<T: redis::FromRedisValue>(&self, words: &[&str]) -> redis::RedisResult<T> {
        super::redis_at(&self.env["REDIS_URL"], words).await
    }

    pub async fn queue_key(&self, name: &str) -> String {
        self.redis_key(&format!("{{core:apalis:queues:list}}:{name}")).await
    }

    pub async fn redis_key(&self, name: &str) -> String {
        format!("holdfast:{}:{name}", self.texts("SELECT id FROM deployment").await[0])
    }

    /// Stops PostgreSQL without a checkpoint, as a crash would. The sandbox starts it again.
    pub async fn restart_postgres(&self) {
        let pid_file = self.dir.path().join("data/postgres/data/postmaster.pid");
        let pid = || std::fs::read_to_string(&pid_file).ok()?.lines().next()?.parse().ok();
        let before = pid().unwrap();
        nix::sys::signal::kill(nix::unistd::Pid::from_raw(before), Signal::SIGQUIT).unwrap();
        eventually("PostgreSQL is back", async || {
            pid().is_some_and(|pid| pid != before) && self.execute("SELECT").await.is_ok()
        })
        .await;
    }

    pub async fn execute(&self, sql: &str) -> sqlx::Result<()> {
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&self.db).await.map(drop)
    }

    /// Gives the tables that grow `rows` rows each, and the planner their statistics.
    pub async fn fill(&self, rows: u32) {
        self.fill_unanalyzed(rows).await;
        self.execute("VACUUM ANALYZE").await.unwrap();
    }

    pub async fn fill_unanalyzed(&self, rows: u32) {
        self.execute(&include_str!("fill.sql").replace("ROWS", &rows.to_string())).await.unwrap();
    }

    /// One number from the database.
    pub async fn number(&self, sql: &str) -> i64 {
        let sql = format!("SELECT coalesce(({sql})::bigint, 0)");
        sqlx::query_scalar(AssertSqlSafe(sql)).fetch_one(&self.db).await.unwrap()
    }

    /// How many statements are waiting for a lock.
    pub async fn lock_waits(&self) -> i64 {
        self.number("SELECT count(*) FROM pg_locks WHERE NOT granted").await
    }

    pub async fn texts(&self, sql: &str) -> Vec<String> {
        sqlx::query_scalar(AssertSqlSafe(sql)).fetch_all(&self.db).await.unwrap()
    }

    /// The sum of a ledger book, in minor units. Credits are positive.
    pub async fn book(&self, name: &str) -> i64 {
        self.number(&format!("SELECT sum(amount) FROM ledger_entries WHERE book = '{name}'")).await
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.log_path()).unwrap()
    }

    pub fn deadlocks(&self) -> usize {
        self.deadlock_reports().len()
    }

    /// Each names the statements that waited for each other.
    fn deadlock_reports(&self) -> Vec<String> {
        let log = std::fs::read(self.dir.path().join("data/postgres.log")).unwrap();
        let log = String::from_utf8_lossy(&log);
        // Loading a backup under a running server is the test's doing.
        log.split("deadlock detected")
            .skip(1)
            .map(|report| format!("deadlock: {}", report.split("HINT").next().unwrap()))
            .filter(|report| !report.contains("DROP SCHEMA"))
            .collect()
    }

    fn log_path(&self) -> PathBuf {
        self.dir.path().join("log")
    }

    pub fn damage(&self) -> Vec<String> {
        // Work that is still under way would show as a difference.
        let _worker = self.setup.flags.contains(&"--no-worker").then(|| self.worker());
        let (url, sandbox) = (self.env["DATABASE_URL"].clone(), self.sandbox.base.clone());
        let parked = async move {
            Client::new(&sandbox).post("/clock/advance", json!({ "seconds": 0 })).await.ok();
            let parked =
                sqlx::query_scalar("SELECT format('parked: %s %s', key, errors) FROM jobs WHERE state = 'failed'");
            let mut db = PgConnection::connect(&url).await.unwrap();
            let mut damage: Vec<String> = parked.fetch_all(&mut db).await.unwrap();
            damage.extend(
                sqlx::query_scalar::<_, String>(include_str!("miscounted.sql")).fetch_all(&mut db).await.unwrap(),
            );
            let events = sqlx::query_as::<_, (String, Value)>("SELECT type, data FROM events").fetch_all(&mut db).await;
            damage.extend(events.unwrap().iter().flat_map(|(kind, data)| super::event_faults(kind, data)));
            damage
        };
        let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let mut damage: Vec<String> = std::thread::spawn(move || runtime().block_on(parked)).join().unwrap();
        let audit = self.run(&["audit"]);
        damage.extend(
            (!audit.status.success()).then(|| String::from_utf8([audit.stdout, audit.stderr].concat()).unwrap()),
        );
        damage.extend(self.deadlock_reports());
        let is_bad =
            |line: &&str| ["_secret_", "sk_test_", "whsec_", "panicked"].iter().any(|word| line.contains(word));
        damage.extend(self.log().lines().filter(is_bad).map(|line| format!("in the log: {line}")));
        damage
    }
}

impl Drop for TestApp {
    fn drop(&mut self) {
        let checks = !std::thread::panicking() && !self.expects_damage && !self.dev.has_ended();
        let damage = if checks { self.damage() } else { Vec::new() };
        self.dev.stop(Signal::SIGTERM);
        if std::thread::panicking() || !damage.is_empty() {
            let log = self.log();
            let notable: Vec<&str> =
                log.lines().filter(|line| line.contains("WARN") || line.contains("ERROR")).collect();
            eprintln!("--- last warnings ---\n{}", notable[notable.len().saturating_sub(15)..].join("\n"));
        }
        assert!(damage.is_empty(), "{}", damage.join("\n"));
    }
}
