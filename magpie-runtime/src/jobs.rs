use std::fmt::Display;
use std::time::Duration;

/// Runs a job on a thread of its own until the process ends, with a pause after each round. A failure is logged when
/// it first appears, not every round.
pub fn repeat<E: Display>(
    name: &str,
    pause: Duration,
    mut round: impl FnMut() -> Result<(), E> + Send + 'static,
) -> std::io::Result<()> {
    let (label, mut last) = (name.to_owned(), None);
    let work = move || {
        loop {
            let failure = round().err().map(|error| error.to_string());
            if let Some(cause) = failure.as_ref().filter(|_| failure != last) {
                tracing::warn!(job = label, ?cause, "a job failed, and will be tried again");
            }
            std::thread::sleep(if failure.is_some() {
                pause.max(Duration::from_secs(1))
            } else {
                pause
            });
            last = failure;
        }
    };
    std::thread::Builder::new()
        .name(name.to_owned())
        .spawn(work)
        .map(drop)
}

/// A name that no other holder of a lease has.
pub fn fresh_name() -> Result<String, magpie_store::StoreError> {
    Ok(magpie_store::program::random_secret()?.expose().to_owned())
}
