use std::ops::{Deref, DerefMut};

use nix::sys::signal::Signal;

use super::{Backup, Client, Process, Setup, TestApp};

/// A sandbox whose worker comes and goes.
pub struct Stage {
    pub worker: Option<Process>,
    /// An API whose routes give up waiting after a second.
    impatient: (Process, String),
    app: TestApp,
}

impl Stage {
    pub async fn start() -> Self {
        let app = Setup::new().no_worker().start().await;
        Self { worker: Some(app.worker()), impatient: app.api(&[("JOB_WAIT_SECONDS", "1")]).await, app }
    }

    /// Finishes what is due, and then runs no worker.
    pub async fn outage(&mut self) {
        self.app.settle().await;
        self.worker.take().unwrap().stop(Signal::SIGTERM);
    }

    /// Restores the backup while no worker runs.
    pub async fn go_back(&mut self, backup: &Backup) {
        self.outage().await;
        self.app.restore(backup).await;
    }

    pub async fn resume(&mut self) {
        self.worker = Some(self.app.worker());
        self.app.settle().await;
    }

    /// The same caller, who is soon told that the work is unfinished.
    pub fn hurried(&self, who: &Client) -> Client {
        who.at(&self.impatient.1)
    }
}

impl Deref for Stage {
    type Target = TestApp;

    fn deref(&self) -> &TestApp {
        &self.app
    }
}

impl DerefMut for Stage {
    fn deref_mut(&mut self) -> &mut TestApp {
        &mut self.app
    }
}
