use std::ffi::OsStr;
use std::fs::File;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use std::sync::{Mutex, PoisonError};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

/// The binary under test, with none of the developer's settings. `HOLDFAST_BINARY` names another
/// build, to see a test fail on the release before its fix.
pub fn holdfast(args: &[&str]) -> Command {
    build(&std::env::var_os("HOLDFAST_BINARY").unwrap_or(env!("CARGO_BIN_EXE_holdfast").into()), args)
}

pub(super) fn build(binary: &OsStr, args: &[&str]) -> Command {
    let mut command = Command::new(binary);
    command.args(args).env_clear().env("PATH", std::env::var_os("PATH").unwrap()).current_dir("/").stdin(Stdio::null());
    command
}

/// Has `scripts/setup` install one of the things that it knows, unless that is there.
pub fn needs(thing: &'static str) {
    static READY: Mutex<Vec<&str>> = Mutex::new(Vec::new());
    let mut ready = READY.lock().unwrap_or_else(PoisonError::into_inner);
    if !ready.contains(&thing) {
        let setup = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/setup")).arg(thing).status().unwrap();
        assert!(setup.success(), "could not install {thing}");
        ready.push(thing);
    }
}

/// Runs a TypeScript file of the repository.
pub fn node(script: &str) -> Command {
    needs("npm-packages");
    let mut command = Command::new("node");
    command.args(["--import", "tsx", script]).current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

/// A program from PyPI.
pub fn python_tool(name: &str) -> Command {
    needs("pip-packages");
    Command::new(format!("{}/target/venv/bin/{name}", env!("CARGO_MANIFEST_DIR")))
}

/// A child process that ends with the test.
pub struct Process(Child);

impl Process {
    pub fn spawn(command: &mut Command, log: &Path) -> Self {
        let log = File::options().create(true).append(true).open(log).unwrap();
        Self(command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap())
    }

    pub fn id(&self) -> u32 {
        self.0.id()
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.id() as i32), signal).unwrap();
    }

    pub fn has_ended(&mut self) -> bool {
        self.0.try_wait().unwrap().is_some()
    }

    /// Sends `signal`, and waits for the end.
    pub fn stop(&mut self, signal: Signal) -> ExitStatus {
        if !self.has_ended() {
            self.signal(signal);
        }
        self.0.wait().unwrap()
    }

    pub fn kill(mut self) {
        self.stop(Signal::SIGKILL);
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.stop(Signal::SIGKILL);
    }
}
