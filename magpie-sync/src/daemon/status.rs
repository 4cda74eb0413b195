//! `/health` and `/metrics`.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::Daemon;

/// Answers one caller. Probes are few and short, so one at a time is enough.
pub(super) fn answer_next(daemon: &Daemon, listener: &TcpListener) -> io::Result<()> {
    let (stream, _) = listener.accept()?;
    stream.set_read_timeout(Some(Duration::from_secs(2)))?;
    let head: Vec<_> = BufReader::new((&stream).take(8 << 10))
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let (status, body) = match head.first().and_then(|line| line.split([' ', '?']).nth(1)) {
        Some("/health") => ("200 OK", "ok\n".to_owned()),
        Some("/metrics") => {
            let depths: String = daemon
                .handlers()
                .map(|(name, queue)| {
                    format!(
                        "magpie_sync_queue_depth{{handler=\"{name}\"}} {}\n",
                        queue.len()
                    )
                })
                .collect();
            let [actions, failures] =
                [&daemon.actions, &daemon.failures].map(|count| count.load(Ordering::Relaxed));
            let age = daemon.store.staleness().as_secs_f64();
            (
                "200 OK",
                format!(
                    "{depths}magpie_sync_actions_total {actions}\nmagpie_sync_failures_total {failures}\nmagpie_sync_snapshot_age_seconds {age}\n"
                ),
            )
        }
        _ => ("404 Not Found", String::new()),
    };
    _ = write!(
        &stream,
        "HTTP/1.1 {status}\r\nContent-Type: text/plain\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}",
        body.len()
    );
    Ok(())
}
