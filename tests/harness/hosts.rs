//! What stands at a hosted server's address: a switch that can be thrown, and Redis servers behind it.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicU16, AtomicU32, Ordering::SeqCst};

use reqwest::Url;

use super::{Process, TestApp, eventually};

/// A loopback proxy. It has threads of its own, so that a test that blocks does not stall it.
pub struct Switch {
    /// The URL that it was made for, with its own port.
    pub url: String,
    state: Arc<State>,
}

struct State {
    port: AtomicU16,
    /// Connections from an earlier era stay open, and carry nothing.
    era: AtomicU32,
}

impl Switch {
    pub fn to(url: &str) -> Self {
        let (listener, state) =
            (TcpListener::bind("127.0.0.1:0").unwrap(), State { port: port_of(url).into(), era: 0.into() });
        let switch = Self { url: with_port(url, listener.local_addr().unwrap().port()), state: Arc::new(state) };
        let state = switch.state.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Ok(server) = TcpStream::connect(("127.0.0.1", state.port.load(SeqCst))) else { continue };
                let (client, server, era) = (Arc::new(client), Arc::new(server), state.era.load(SeqCst));
                for (from, to) in [(client.clone(), server.clone()), (server, client)] {
                    let state = state.clone();
                    std::thread::spawn(move || carry(&from, &to, || state.era.load(SeqCst) == era));
                }
            }
        });
        switch
    }

    /// New connections still get through, as they would to a new primary.
    pub fn go_silent(&self) {
        self.state.era.fetch_add(1, SeqCst);
    }

    /// For new connections.
    pub fn point_at(&self, url: &str) {
        self.state.port.store(port_of(url), SeqCst);
    }
}

fn carry(mut from: &TcpStream, mut to: &TcpStream, is_live: impl Fn() -> bool) {
    let (mut bytes, _) = ([0; 16384], to.set_nodelay(true));
    while let Ok(count @ 1..) = from.read(&mut bytes) {
        if is_live() && to.write_all(&bytes[..count]).is_err() {
            break;
        }
    }
    if is_live() {
        let _ = to.shutdown(Shutdown::Both);
    }
}

pub fn port_of(url: &str) -> u16 {
    Url::parse(url).unwrap().port().unwrap()
}

pub fn with_port(url: &str, port: u16) -> String {
    url.replace(&format!("127.0.0.1:{}", port_of(url)), &format!("127.0.0.1:{port}"))
}

pub async fn redis_at<T: redis::FromRedisValue>(url: &str, words: &[&str]) -> redis::RedisResult<T> {
    let patient = redis::AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
    let mut connection = redis::Client::open(url)?.get_multiplexed_async_connection_with_config(&patient).await?;
    redis::cmd(words[0]).arg(&words[1..]).query_async(&mut connection).await
}

impl TestApp {
    /// Runs a server on a free port, and tries another if that one was taken meanwhile.
    pub async fn listening(&self, command: impl Fn(u16) -> Command) -> (Process, u16) {
        for _ in 0..5 {
            let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
            let mut server = self.spawn(&mut command(port));
            eventually("it listens", async || server.has_ended() || TcpStream::connect(("127.0.0.1", port)).is_ok())
                .await;
            if !server.has_ended() {
                return (server, port);
            }
        }
        panic!("{:?} does not start: {}", command(0), self.log())
    }

    /// Another Redis with the sandbox's password, and its URL. The flags end with the one that takes its port.
    pub async fn another_redis(&self, flags: &[&str]) -> (Process, String) {
        let url = &self.env["REDIS_URL"];
        let password = Url::parse(url).unwrap().password().unwrap().to_owned();
        let started = self.listening(|port| {
            let mut command = Command::new("redis-server");
            command.args(["--bind", "127.0.0.1", "--save", "", "--requirepass", &password, "--masterauth", &password]);
            command.args(flags).arg(port.to_string()).current_dir(self.dir.path());
            command
        });
        let (server, port) = started.await;
        (server, with_port(url, port))
    }

    /// Promotes a new replica of `primary`, which becomes a replica of that and keeps its connections.
    pub async fn fail_redis_over(&self, switch: &Switch, primary: &str) -> (Process, String) {
        let is_done = async |url: &str, words: &[&str]| redis_at::<()>(url, words).await.is_ok();
        eventually("the primary is up", async || {
            is_done(primary, &["CONFIG", "SET", "repl-diskless-sync-delay", "0"]).await
        })
        .await;
        let flags =
            ["--repl-diskless-load", "swapdb", "--replicaof", "127.0.0.1", &port_of(primary).to_string(), "--port"];
        let (server, url) = self.another_redis(&flags).await;
        let is_linked = |info: String| info.contains("master_link_status:up");
        eventually("it has caught up", async || redis_at(&url, &["INFO", "replication"]).await.is_ok_and(is_linked))
            .await;
        assert!(is_done(&url, &["REPLICAOF", "NO", "ONE"]).await);
        switch.point_at(&url);
        assert!(is_done(primary, &["REPLICAOF", "127.0.0.1", &port_of(&url).to_string()]).await);
        (server, url)
    }
}
