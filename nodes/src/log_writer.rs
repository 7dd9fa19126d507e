//! Writes a node's log so that a blocked reader delays nothing (rule 5).

use std::io::{self, Write};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::time::Duration;

/// The most lines that wait to be written.
const BACKLOG: usize = 256;
/// How long a stopping node waits for its last lines to be written.
const LAST_WORDS: Duration = Duration::from_millis(200);

static DROPPED: AtomicU32 = AtomicU32::new(0);

/// Passes lines to a thread that writes them. When that falls behind, lines are dropped and
/// counted.
#[derive(Clone)]
pub(crate) struct LogWriter(SyncSender<WriteJob>);

enum WriteJob {
    Line(Vec<u8>),
    Flush(Sender<()>),
}

impl LogWriter {
    /// Makes this the process's log, on stderr.
    pub fn install() -> Self {
        let (sender, jobs) = mpsc::sync_channel(BACKLOG);
        std::thread::spawn(move || write_out(jobs));
        let writer = Self(sender);
        let copy = writer.clone();
        tracing_subscriber::fmt()
            .with_target(false)
            .with_writer(move || copy.clone())
            .try_init()
            .ok();
        writer
    }

    /// Gives the last lines a moment to get out.
    pub fn finish(self) {
        let (done, flushed) = mpsc::channel();
        self.0.try_send(WriteJob::Flush(done)).ok();
        flushed.recv_timeout(LAST_WORDS).ok();
    }
}

fn write_out(jobs: Receiver<WriteJob>) {
    for job in jobs {
        match job {
            WriteJob::Line(line) => io::stderr().write_all(&line).ok(),
            WriteJob::Flush(done) => done.send(()).ok(),
        };
        let lost = DROPPED.swap(0, Ordering::Relaxed);
        if lost > 0 {
            let notice = "log lines were dropped, as nothing read them in time";
            writeln!(io::stderr(), "{lost} {notice}").ok();
        }
    }
}

impl Write for LogWriter {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.0.try_send(WriteJob::Line(line.to_vec())).is_err() {
            DROPPED.fetch_add(1, Ordering::Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
