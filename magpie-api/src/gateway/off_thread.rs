//! Work that would hold up a worker's other requests.

use super::failure::Failure;

/// Runs work that blocks, or takes long, on the blocking pool.
pub(super) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> Result<T, Failure> {
    match tokio::task::spawn_blocking(work).await {
        Ok(outcome) => outcome,
        Err(_) => Err(Failure::backend("the gateway failed")),
    }
}
