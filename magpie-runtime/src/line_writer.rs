//! Writing lines without ever waiting for whoever reads them.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

const MOST_QUEUED_LINES: usize = 16_384;
/// How long [`LineWriter::flush`] waits for a reader.
const FLUSH_PATIENCE: Duration = Duration::from_secs(2);

/// Hands lines to a thread that writes them. When that falls behind, lines are dropped and counted.
pub struct LineWriter<T> {
    queue: SyncSender<Order<T>>,
    dropped: AtomicU64,
}

enum Order<T> {
    Write(T),
    /// Answer once all that came before is written.
    Flush(SyncSender<()>),
}

impl<T: Display + Send + 'static> LineWriter<T> {
    /// Starts the thread. `report` is told when writing starts to fail, and not for every line.
    pub fn start(
        name: &str,
        sink: impl Write + Send + 'static,
        report: fn(&io::Error),
    ) -> io::Result<Self> {
        let (queue, orders) = sync_channel(MOST_QUEUED_LINES);
        std::thread::Builder::new()
            .name(name.to_owned())
            .spawn(move || keep_writing(&orders, BufWriter::new(sink), report))?;
        Ok(Self {
            queue,
            dropped: AtomicU64::new(0),
        })
    }

    /// Queues a line, which is turned into text on the other thread.
    pub fn write(&self, line: T) {
        if self.queue.try_send(Order::Write(line)).is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// How many lines have been lost.
    pub fn dropped(&self) -> u64 {
        self.dropped.load(Ordering::Relaxed)
    }

    /// Waits until the queued lines are written, unless the reader has stopped. Returns whether they are.
    pub fn flush(&self) -> bool {
        let (done, is_done) = sync_channel(1);
        self.queue.try_send(Order::Flush(done)).is_ok()
            && is_done.recv_timeout(FLUSH_PATIENCE).is_ok()
    }
}

fn keep_writing<T: Display>(
    orders: &Receiver<Order<T>>,
    mut sink: impl Write,
    report: fn(&io::Error),
) {
    let mut was_failing = false;
    while let Ok(first) = orders.recv() {
        let outcome = write_batch(&mut sink, std::iter::once(first).chain(orders.try_iter()));
        if let Err(error) = &outcome
            && !was_failing
        {
            report(error);
        }
        was_failing = outcome.is_err();
    }
}

fn write_batch<T: Display>(
    sink: &mut impl Write,
    orders: impl Iterator<Item = Order<T>>,
) -> io::Result<()> {
    for order in orders {
        match order {
            Order::Write(line) => writeln!(sink, "{line}")?,
            Order::Flush(done) => {
                sink.flush()?;
                // Whoever asked may have stopped waiting.
                _ = done.send(());
            }
        }
    }
    sink.flush()
}
