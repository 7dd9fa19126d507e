//! Random sites. Each is as tight as the site's own checks allow, and lacks no hardware.

use fastrand::Rng;
use railcan_site::Site;
use railcan_site::file::Source;

/// An approach is longer than the shortest that is accepted by at most this factor.
const SLACK: f64 = 1.001;
const LONGEST_APPROACH: f64 = 2_000.0;

pub struct GeneratedSite {
    pub text: String,
    pub site: Site,
}

impl GeneratedSite {
    pub fn draw(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        loop {
            if let Some(site) = SitePlan::draw(random).tightest() {
                return site;
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Traffic {
    Up,
    Down,
    Both,
}

struct TrackPlan {
    kmh: u32,
    traffic: Traffic,
    has_circuits: bool,
    has_signals: bool,
    /// Whether the approach and the island are separate sections.
    has_inner_sensors: bool,
    close_at_halt: bool,
    overhang: f64,
    /// How far the island reaches beyond the least that is allowed.
    island_spare: f64,
    /// How far each signal stands before the island.
    signal_gap: f64,
    stuck_after: u32,
    hold: u32,
    approach: f64,
}

struct SitePlan {
    link: &'static str,
    road_width: f64,
    crossing: String,
    sensor_nodes: usize,
    tracks: Vec<TrackPlan>,
    /// The keys of a supervised train, if the site has one.
    train: Option<String>,
    has_doors: bool,
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

impl TrackPlan {
    fn draw(random: &mut Rng, needs_signals: bool) -> Self {
        let traffic = pick(random, &[Traffic::Up, Traffic::Down, Traffic::Both]);
        let has_signals = needs_signals || random.bool();
        Self {
            kmh: pick(random, &[8, 15, 25, 40, 60, 90]),
            traffic,
            has_circuits: random.u8(..3) == 0,
            has_signals,
            has_inner_sensors: random.bool() || (has_signals && traffic == Traffic::Both),
            close_at_halt: has_signals && random.u8(..4) == 0,
            overhang: pick(random, &[0.3, 0.8, 1.5, 2.5]),
            island_spare: pick(random, &[0.1, 0.1, 5.0, 20.0]),
            signal_gap: pick(random, &[0.0, 3.0, 9.0]),
            stuck_after: pick(random, &[30, 60, 120]),
            hold: pick(random, &[1, 5]),
            approach: 0.0,
        }
    }

    fn island(&self, road_width: f64) -> f64 {
        road_width / 2.0 + self.overhang * 2.5 + self.island_spare
    }

    /// The signs of the places from which trains come.
    fn entries(&self) -> &'static [f64] {
        match self.traffic {
            Traffic::Up => &[-1.0],
            Traffic::Down => &[1.0],
            Traffic::Both => &[-1.0, 1.0],
        }
    }

    /// The ends of its sections, in order.
    fn boundaries(&self, road_width: f64) -> Vec<f64> {
        let island = self.island(road_width);
        let mut places = Vec::new();
        for side in [-1.0, 1.0] {
            let is_entry = self.entries().contains(&side);
            if is_entry {
                places.push(side * self.approach);
            }
            if !is_entry || self.has_inner_sensors {
                places.push(side * island);
            }
        }
        places.sort_by(f64::total_cmp);
        places
    }

    fn text(&self, number: usize, site: &SitePlan) -> String {
        let direction = match self.traffic {
            Traffic::Up => "up",
            Traffic::Down => "down",
            Traffic::Both => "both",
        };
        let Self {
            kmh,
            overhang,
            stuck_after,
            close_at_halt,
            hold,
            ..
        } = self;
        let end = self.approach + 60.0 + f64::from(*kmh) * 3.0;
        let mut text = format!(
            "[[track]]\nname = 't{number}'\nspeed = '{kmh} km/h'\ndirection = '{direction}'\n\
             from = '-{end:.2} m'\nto = '{end:.2} m'\noverhang = '{overhang} m'\n\
             stuck_after = '{stuck_after} s'\nclose_at_halt = {close_at_halt}\n"
        );
        let signal = self.island(site.road_width) + self.signal_gap;
        if self.has_signals {
            let places = self
                .entries()
                .iter()
                .map(|side| format!("'{:.2} m',", side * signal));
            text += &format!("signals = [{}]\n", places.collect::<String>());
        }
        if self.has_circuits {
            text += &format!("second_input = true\nhold = '{hold} s'\n");
        }
        text += &self.detection(number, site);
        if site.train.is_some() {
            text += &self.beacons(number, signal, end);
        }
        text
    }

    fn detection(&self, number: usize, site: &SitePlan) -> String {
        let places = self.boundaries(site.road_width);
        let mut text = String::new();
        for (position, at) in places.iter().enumerate() {
            let node = (number + position) % site.sensor_nodes;
            let keys = format!("name = 's{number}_{position}'\nnode = 'n{node}'");
            if !self.has_circuits {
                text += &format!("[[track.sensors]]\n{keys}\nat = '{at:.2} m'\n");
            } else if let Some(to) = places.get(position + 1) {
                text +=
                    &format!("[[track.circuits]]\n{keys}\nfrom = '{at:.2} m'\nto = '{to:.2} m'\n");
            }
        }
        text
    }

    fn beacons(&self, number: usize, signal: f64, end: f64) -> String {
        let mut text = String::new();
        let mut tag = number * 100;
        for &side in self.entries() {
            let direction = if side < 0.0 { "up" } else { "down" };
            let before_signal = if self.has_signals {
                "signal"
            } else {
                "position"
            };
            let mut add = |at: f64, kind: &str| {
                tag += 1;
                text += &format!(
                    "[[track.beacons]]\ntag = '{tag}'\nat = '{:.2} m'\nkind = '{kind}'\n",
                    side * at
                );
                if kind == "signal" {
                    text += &format!("direction = '{direction}'\n");
                }
            };
            add(end - 8.0, "position");
            add(end - 11.0, "position");
            add(self.approach + 5.0, before_signal);
            add(signal + 12.0, "position");
        }
        text
    }
}

impl SitePlan {
    fn draw(random: &mut Rng) -> Self {
        let gate = random.u8(..5) > 0;
        let amber = random.u32(0..=4);
        let mut crossing = format!(
            "gate = {gate}\nwarning = '{} s'\namber = '{amber} s'\nraise_delay = '{} s'\n\
             min_open = '{} s'\nmax_wait = '{} s'\ncars = 'n0'\npolicy = '{}'\n",
            pick(random, &[10, 20, 27]),
            pick(random, &[0, 2, 5]),
            pick(random, &[0, 10]),
            pick(random, &[20, 120]),
            pick(random, &["trains-first", "trains-first", "cars-first"]),
        );
        if gate {
            crossing += &format!(
                "lower_delay = '{} s'\nlower_time = '{} s'\n\
                 raise_time = '{} s'\ndown_before = '{} s'\n",
                amber + random.u32(0..=6),
                random.u32(2..=10),
                random.u32(2..=20),
                pick(random, &[0, 2, 5]),
            );
        }
        let has_train = random.u8(..4) == 0;
        let tracks = (0..pick(random, &[1, 1, 1, 2, 3])).map(|_| TrackPlan::draw(random, !gate));
        Self {
            tracks: tracks.collect(),
            link: pick(
                random,
                &["", "period = '200 ms'\ngap = '50 ms'\nchallenge = '2 s'"],
            ),
            road_width: pick(random, &[2.0, 4.0, 8.0, 14.0]),
            crossing,
            sensor_nodes: random.usize(1..=2),
            train: has_train.then(|| {
                format!(
                    "length = '{} m'\nacceleration = '0.{} m/s2'\ndeceleration = '{:.1} m/s2'\n",
                    random.u32(6..=40),
                    random.u32(3..=9),
                    f64::from(random.u32(7..=14)) / 10.0,
                )
            }),
            has_doors: random.bool(),
        }
    }

    fn text(&self) -> String {
        let Self {
            link,
            road_width,
            crossing,
            ..
        } = self;
        let mut text = format!(
            "version = 2\nname = 'generated'\n[link]\n{link}\n\
             [[bus]]\nname = 'b'\nbitrate = '500 kbit/s'\nqueue = 32\n\
             [crossing]\nroad_width = '{road_width} m'\n{crossing}\
             [[node]]\nname = 'x'\nkind = 'crossing'\nid = 9\n"
        );
        for id in 0..self.sensor_nodes {
            text += &format!("[[node]]\nname = 'n{id}'\nkind = 'sensor'\nid = {id}\n");
        }
        if let Some(keys) = &self.train {
            let kinds = ["sensor", "klv", "door"];
            for (id, kind) in (4..).zip(&kinds[..2 + usize::from(self.has_doors)]) {
                text += &format!(
                    "[[node]]\nname = '{kind}'\nkind = '{kind}'\nid = {id}\ntrain = 'u'\n"
                );
            }
            text += "[supervision]\nbeacon_accuracy = '0.5 m'\n";
            text += &format!(
                "[[train]]\nname = 'u'\n{keys}pulse = '200 mm'\nsecond_pulse = '400 mm'\n"
            );
        }
        for (number, track) in self.tracks.iter().enumerate() {
            text += &track.text(number, self);
        }
        text
    }

    fn read(&self) -> Option<GeneratedSite> {
        let text = self.text();
        let site = Site::parse(&Source {
            name: "generated".into(),
            text: text.clone(),
        })
        .ok()?;
        site.weaknesses()
            .is_empty()
            .then_some(GeneratedSite { text, site })
    }

    /// The site with each approach as short as is accepted, if any is.
    fn tightest(mut self) -> Option<GeneratedSite> {
        for track in &mut self.tracks {
            track.approach = LONGEST_APPROACH;
        }
        self.read()?;
        for position in 0..self.tracks.len() {
            let mut refused = self.tracks[position].island(self.road_width) + 20.0;
            let mut accepted = LONGEST_APPROACH;
            while accepted > refused * SLACK {
                let middle = (refused * accepted).sqrt();
                self.tracks[position].approach = middle;
                if self.read().is_some() {
                    accepted = middle;
                } else {
                    refused = middle;
                }
            }
            self.tracks[position].approach = accepted;
        }
        self.read()
    }
}
