//! Runs a server, restarts it if it dies, and makes sure that it never outlives this process.

use std::ffi::OsString;
use std::fs::File;
use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use anyhow::bail;
use nix::unistd::User;
use tokio::process::{Child, Command};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep};

/// Becomes the server, beside a watcher that interrupts it when our end of its input closes.
/// That happens however this process ends, `kill -9` included.
const WATCHED: &str = r#"exec 3<&0; (read -r _ <&3; kill -INT $$ 2>/dev/null) & exec "$@" </dev/null 3<&-"#;
const START_PATIENCE: Duration = Duration::from_secs(60);
const START_TRIES: u32 = 8;
const RESTART_PAUSE: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub struct Launch {
    pub program: PathBuf,
    pub args: Vec<OsString>,
    pub user: Option<User>,
    pub log: PathBuf,
}

pub struct Supervised {
    pub port: u16,
    stop: oneshot::Sender<()>,
    task: JoinHandle<()>,
}

impl Launch {
    fn spawn(&self) -> std::io::Result<Child> {
        let log = File::options().create(true).append(true).open(&self.log)?;
        let mut command = Command::new("/bin/sh");
        command.args(["-c", WATCHED, "holdfast-dev"]).arg(&self.program).args(&self.args);
        // In a group of its own, so that Ctrl-C reaches the API and the worker first.
        command.process_group(0).current_dir("/").env("LC_ALL", "C");
        if let Some(user) = &self.user {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        command.stdin(Stdio::piped()).stdout(log.try_clone()?).stderr(log).spawn()
    }
}

impl Supervised {
    /// Starts on `preferred` if that port is free, and on others until `is_ready` says yes.
    pub async fn start(
        mut preferred: Option<u16>,
        launch: impl Fn(u16) -> anyhow::Result<Launch>,
        is_ready: impl AsyncFn(u16) -> bool,
    ) -> anyhow::Result<Self> {
        let (deadline, mut tries) = (Instant::now() + START_PATIENCE, 0);
        loop {
            let port = free_port(preferred.take())?;
            let launch = launch(port)?;
            let mut child = launch.spawn()?;
            while child.try_wait()?.is_none() && Instant::now() < deadline {
                if is_ready(port).await {
                    let (stop, stopped) = oneshot::channel();
                    return Ok(Self { port, stop, task: tokio::spawn(supervise(launch, child, stopped)) });
                }
                sleep(Duration::from_millis(20)).await;
            }
            tries += 1;
            if tries == START_TRIES || Instant::now() >= deadline {
                let log = std::fs::read_to_string(&launch.log).unwrap_or_default();
                let last: Vec<&str> = log.lines().rev().take(3).collect();
                bail!(
                    "{} did not start. The end of {}: {}",
                    launch.program.display(),
                    launch.log.display(),
                    last.join(" | ")
                );
            }
            sleep(RESTART_PAUSE * tries).await;
        }
    }

    pub async fn stop(self) {
        let _ = self.stop.send(());
        let _ = self.task.await;
    }
}

async fn supervise(launch: Launch, mut child: Child, mut stopped: oneshot::Receiver<()>) {
    loop {
        let lifeline = child.stdin.take();
        let stopping = tokio::select! {
            _ = &mut stopped => true,
            _ = child.wait() => false,
        };
        drop(lifeline);
        if stopping {
            return drop(child.wait().await);
        }
        tracing::warn!("{} ended; starting it again", launch.program.display());
        sleep(RESTART_PAUSE).await;
        match launch.spawn() {
            Ok(restarted) => child = restarted,
            Err(error) => return tracing::error!(%error, "could not start {}", launch.program.display()),
        }
    }
}

/// Below the ephemeral range, where an outgoing connection could take the port during a restart.
fn free_port(preferred: Option<u16>) -> anyhow::Result<u16> {
    let mut candidates = preferred.into_iter().chain((0..200).map(|_| rand::random_range(15_000..32_000)));
    candidates
        .find(|&port| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok())
        .ok_or_else(|| anyhow::anyhow!("no free port"))
}
