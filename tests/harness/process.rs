use std::fs::File;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

/// The binary under test, with none of the developer's settings. `HOLDFAST_BINARY` names another
/// build, to see a test fail on the release before its fix.
pub fn holdfast(args: &[&str]) -> Command {
    let mut command = Command::new(std::env::var("HOLDFAST_BINARY").unwrap_or(env!("CARGO_BIN_EXE_holdfast").into()));
    command.args(args).env_clear().env("PATH", std::env::var_os("PATH").unwrap()).current_dir("/").stdin(Stdio::null());
    command
}

/// Runs a TypeScript file of the repository. `scripts/test` installs what it needs.
pub fn node(script: &str) -> Command {
    let mut command = Command::new("node");
    command.args(["--import", "tsx", script]).current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

/// A program from PyPI, which `scripts/test` installs.
pub fn python_tool(name: &str) -> Command {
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
