//! Names of earlier releases. Each is exported from the module that had it.

/// Serves a worker's metrics, and always calls it healthy.
#[deprecated(note = "use `serve_worker_health`")]
pub async fn serve_for_worker(listener: tokio::net::TcpListener) -> std::io::Result<()> {
    crate::routes::worker::serve(listener, || None).await
}
