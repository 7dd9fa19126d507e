//! The bench's sites, which have no deliberate delay from a track circuit to the gate.

const COMMON: &str = "\
version = 1
name = 'bench'
node = [
    { name = 'crossing', kind = 'crossing', id = 0 },
    { name = 'sensor', kind = 'sensor', id = 1 },
]
bus = [{ name = 'bench', bitrate = '1 Mbit/s', queue = 200 }]
crossing = { amber = '0 s', lower_delay = '0 s', raise_delay = '0 s' }
deadlines = { silence = '9 s' }
";

/// The rate limit is at its least, and the period long, so that an edge seldom waits for either.
const PROMPT_LINK: &str =
    "gap = '2 ms', period = '1 s', timeout = '5 s', watchdog = '3 s', latency = '2 ms'";

/// One track whose only circuit is the island, so that each edge moves the gate.
pub fn for_latency() -> String {
    let track = track(0, &[circuit("i0", -900, 900)]);
    format!("{COMMON}link = {{ {PROMPT_LINK} }}\n{track}")
}

/// Tracks of three circuits each, with the link's default timing.
pub fn for_cost(tracks: usize) -> String {
    let mut text = format!("{COMMON}link = {{ }}\n");
    for number in 0..tracks {
        let circuits = [
            circuit(&format!("w{number}"), -900, -9),
            circuit(&format!("i{number}"), -9, 9),
            circuit(&format!("e{number}"), 9, 900),
        ];
        text += &track(number, &circuits);
    }
    text
}

fn track(number: usize, circuits: &[String]) -> String {
    format!(
        "[[track]]\n\
         name = 't{number}'\n\
         direction = 'both'\n\
         speed = '9 km/h'\n\
         debounce = '0 s'\n\
         hold = '0 s'\n\
         circuits = [{}]\n",
        circuits.join(", ")
    )
}

fn circuit(name: &str, from_metres: i32, to_metres: i32) -> String {
    format!(
        "{{ name = '{name}', from = '{from_metres} m', to = '{to_metres} m', node = 'sensor' }}"
    )
}
