//! How late this board wakes a sleeper of this process's priority.

use std::time::{Duration, Instant};

use railcan_site::Site;

use super::diagnosis::Diagnosis;

const NAP: Duration = Duration::from_millis(1);
const NAPS: u32 = 1_000;

pub fn examine(site: &Site) -> Diagnosis {
    let worst = worst_lateness().as_secs_f64();
    let allowed = site.latency.value();
    let measured = format!(
        "the latest of 1,000 wake-ups was {:.2} ms late, and the site allows {:.2} ms",
        worst * 1e3,
        allowed * 1e3
    );
    if worst <= allowed {
        return Diagnosis::Well(measured);
    }
    Diagnosis::Fix(format!(
        "{measured}; the packaged nodes run at real-time priority, so try \
         `sudo chrt -f 50 railcan doctor`; if that is no better, unload the board or raise \
         `latency` in [link]"
    ))
}

fn worst_lateness() -> Duration {
    let mut worst = Duration::ZERO;
    for _ in 0..NAPS {
        let start = Instant::now();
        std::thread::sleep(NAP);
        worst = worst.max(start.elapsed().saturating_sub(NAP));
    }
    worst
}
