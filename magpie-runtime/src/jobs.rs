//! Jobs that repeat in the background.

use std::fmt::Display;
use std::time::Duration;

/// The shortest pause after a failure, so that a quick job does not hammer what is down.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

/// Runs a job on a thread of its own until the process ends, with a pause after each round. A
/// failure is logged when it first appears, not every round.
pub fn repeat<E: Display>(
    name: &str,
    pause: Duration,
    mut round: impl FnMut() -> Result<(), E> + Send + 'static,
) -> std::io::Result<()> {
    let label = name.to_owned();
    let work = move || {
        let mut last_failure = None;
        loop {
            let failure = round().err().map(|error| error.to_string());
            if let Some(cause) = &failure
                && failure != last_failure
            {
                tracing::warn!(job = label, ?cause, "a job failed, and will be tried again");
            }
            std::thread::sleep(match failure {
                Some(_) => pause.max(PAUSE_AFTER_FAILURE),
                None => pause,
            });
            last_failure = failure;
        }
    };
    std::thread::Builder::new()
        .name(name.to_owned())
        .spawn(work)?;
    Ok(())
}

/// A name that no other holder of a lease has.
pub fn fresh_name() -> Result<String, magpie_store::StoreError> {
    Ok(magpie_store::program::random_secret()?.expose().to_owned())
}
