//! Progress on stderr: a bar on a terminal, and elsewhere a plain line now and then.

use std::io::{self, IsTerminal, Write};

use indicatif::ProgressBar;

use crate::shared::progress;

/// So many plain lines are printed in all.
const LINES: u64 = 10;

pub enum RunMeter {
    Bar(ProgressBar),
    Lines { printed: u64 },
}

impl RunMeter {
    pub fn start() -> Self {
        say("Running the traffic with no failure, to find the moments to try.");
        if io::stderr().is_terminal() {
            Self::Bar(progress::bar(0, "{pos} of {len} runs"))
        } else {
            Self::Lines { printed: 0 }
        }
    }

    pub fn show(&mut self, done: u64, total: u64) {
        match self {
            Self::Bar(bar) => {
                bar.set_length(total);
                bar.set_position(done);
            }
            Self::Lines { printed } => {
                let due = done * LINES / total.max(1);
                if due > *printed {
                    *printed = due;
                    say(&format!("{done} of {total} runs"));
                }
            }
        }
    }

    pub fn finish(self) {
        if let Self::Bar(bar) = self {
            bar.finish_and_clear();
        }
    }
}

/// The table is still wanted if nobody reads the progress, so a failure to write is ignored.
fn say(line: &str) {
    writeln!(io::stderr(), "{line}").ok();
}
