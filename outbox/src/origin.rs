//! The request for which a job is enqueued. It is the one task-local, since every layer would otherwise pass it along.

/// The request that the current task works for. Every job that the task enqueues records it.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub request_id: Option<String>,
    /// Who may read the state of those jobs.
    pub owner: Option<String>,
}

/// An [`Origin`] with its trace, as a job records them. A batch carries one for each task that it works for.
#[derive(Clone, Debug, Default)]
pub struct JobOrigin {
    pub(crate) origin: Origin,
    /// `None` in the request's own task, where the current span gives the trace.
    pub(crate) trace: Option<String>,
}

tokio::task_local! {
    static ORIGIN: JobOrigin;
}

impl Origin {
    pub async fn scope<T>(self, work: impl Future<Output = T>) -> T {
        JobOrigin { origin: self, trace: None }.scope(work).await
    }
}

impl JobOrigin {
    pub fn current() -> Self {
        let Self { origin, trace } = ORIGIN.try_with(Self::clone).unwrap_or_default();
        // Only a request has a trace. Schedules enqueue each other, which would be one trace without end.
        let trace = trace.or_else(|| origin.request_id.as_ref().and_then(|_| foundation::telemetry::current()));
        Self { origin, trace }
    }

    pub async fn scope<T>(self, work: impl Future<Output = T>) -> T {
        ORIGIN.scope(self, work).await
    }

    pub fn apply<T>(self, work: impl FnOnce() -> T) -> T {
        ORIGIN.sync_scope(self, work)
    }
}
