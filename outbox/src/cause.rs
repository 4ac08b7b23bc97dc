//! For whom a job is enqueued.

/// The request that the current task works for. Every job made on that task records it.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub request_id: Option<String>,
    /// Who may read those jobs' state.
    pub owner: Option<String>,
}

/// A task's origin and trace, for work that another task does in its place.
#[derive(Clone, Debug)]
pub struct Cause {
    pub(crate) origin: Origin,
    pub(crate) trace: Option<String>,
}

tokio::task_local! {
    static ORIGIN: Origin;
    static BORROWED: Cause;
}

impl Origin {
    pub async fn scope<T>(self, work: impl Future<Output = T>) -> T {
        ORIGIN.scope(self, work).await
    }
}

impl Cause {
    pub fn current() -> Self {
        BORROWED.try_with(Self::clone).unwrap_or_else(|_| {
            let origin = ORIGIN.try_with(Origin::clone).unwrap_or_default();
            // Schedules enqueue each other, which would be one trace without end.
            Self { trace: origin.request_id.as_ref().and_then(|_| foundation::telemetry::current()), origin }
        })
    }

    pub async fn scope<T>(self, work: impl Future<Output = T>) -> T {
        BORROWED.scope(self, work).await
    }

    pub fn apply<T>(self, work: impl FnOnce() -> T) -> T {
        BORROWED.sync_scope(self, work)
    }
}
