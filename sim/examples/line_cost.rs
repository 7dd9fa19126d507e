//! The benchmark of a line's length: what a passage costs the simulator on a line of sixteen
//! crossings, as a ratio to a line of one in the same run.
//!
//! ```sh
//! cargo run --release -p railcan-sim --example line_cost
//! ```
//!
//! Every node is the production code, so a node whose step grew with the line would show here too.

#[expect(dead_code, reason = "only plain lines are measured")]
#[path = "../tests/sim/generated_line.rs"]
mod generated_line;

use railcan_sim::scenario::Scenario;
use railcan_sim::world;
use railcan_site::Site;
use rustix::time::{ClockId, clock_gettime};

use generated_line::LinePlan;

const LONG: i64 = 16;
/// Enough trains that the long line is full for most of a run.
const TRAINS: u32 = 60;
/// The two lines take turns so many times, and the median ratio is given.
const ROUNDS: u64 = 5;

fn main() {
    println!(
        "{:<14}{:>7}{:>16}{:>16}{:>7}",
        "trains", "nodes", "1 crossing", "16 crossings", "ratio"
    );
    for (name, units) in [("unsupervised", 0), ("supervised", 16)] {
        let short = LinePlan::plain(1, units).site();
        let long = LinePlan::plain(LONG, units).site();
        let mut rounds: Vec<[f64; 2]> = (1..=ROUNDS)
            .map(|seed| [cost(&short, TRAINS * 4, seed), cost(&long, TRAINS, seed)])
            .collect();
        rounds.sort_by(|one, other| (one[1] / one[0]).total_cmp(&(other[1] / other[0])));
        let [one, many] = rounds[rounds.len() / 2];
        let nodes = long.nodes.len();
        println!(
            "{name:<14}{nodes:>7}{one:>13.2} ms{many:>13.2} ms{:>7.2}",
            many / one
        );
    }
}

/// The processor time for each passage, in milliseconds.
fn cost(site: &Site, trains: u32, seed: u64) -> f64 {
    let mut scenario = Scenario::random(trains);
    scenario.traffic.supervised = !site.trains.is_empty();
    let before = processor_millis();
    let outcome = world::run(site, &scenario, seed, &mut ());
    let spent = processor_millis() - before;
    assert_eq!(outcome.failures, Vec::<String>::new());
    spent / outcome.warning.count as f64
}

fn processor_millis() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 * 1e3 + time.tv_nsec as f64 / 1e6
}
