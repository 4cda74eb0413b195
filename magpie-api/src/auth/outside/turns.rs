//! How much work may wait for one provider.
//!
//! The work runs on threads of its own. On a worker's blocking pool, a few providers that hang
//! would leave no thread for anyone else, however few turns each had.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Semaphore, oneshot};

use crate::auth::rejected::Rejected;
use crate::rate_limit::RateLimit;

const MOST_RUNNING: usize = 8;
const MOST_WAITING: usize = 128;
/// How long a request waits for its turn.
pub(crate) const LONGEST_WAIT: Duration = Duration::from_secs(5);
const SECONDS_BETWEEN_WARNINGS: u64 = 10;

/// A bounded number of turns, with a bounded queue.
pub(crate) struct Turns {
    provider: String,
    running: Arc<Semaphore>,
    waiting: Semaphore,
    warnings: RateLimit<()>,
}

impl Turns {
    pub(super) fn new(provider: &str) -> Self {
        Self {
            provider: provider.to_owned(),
            running: Arc::new(Semaphore::new(MOST_RUNNING)),
            waiting: Semaphore::new(MOST_WAITING),
            warnings: RateLimit::new(1, SECONDS_BETWEEN_WARNINGS),
        }
    }

    /// Runs `work` in its turn, unless the queue is full or the turn does not come soon.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Rejected> {
        let Ok(place) = self.waiting.try_acquire() else {
            return Err(self.turn_away("too many are waiting for it"));
        };
        let coming = Arc::clone(&self.running).acquire_owned();
        let Ok(Ok(turn)) = tokio::time::timeout(LONGEST_WAIT, coming).await else {
            return Err(self.turn_away("it is too slow"));
        };
        drop(place);

        let (sender, outcome) = oneshot::channel();
        let thread = std::thread::Builder::new().name("provider".to_owned());
        let started = thread.spawn(move || {
            // The thread holds the turn, since the work goes on even if the caller hangs up.
            let _turn = turn;
            _ = sender.send(work());
        });
        if let Err(error) = started {
            return Err(self.turn_away(&format!("no thread can be started: {error}")));
        }
        outcome.await.map_err(|_| Rejected::Unavailable)
    }

    fn turn_away(&self, cause: &str) -> Rejected {
        if self.warnings.count((), magpie_store::now()).is_ok() {
            let provider = &self.provider;
            tracing::warn!(
                provider,
                cause,
                "requests that need a provider are turned away"
            );
        }
        Rejected::Unavailable
    }
}
