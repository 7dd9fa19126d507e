//! Lines of any length and shape, as site files.
//!
//! A line is a row of cells. Each begins with a post of block signals, and has a crossing in its
//! middle, unless it is a platform.
//!
//! ```text
//!        signal     signal          signal  road  signal
//!  up -->  o |   | o                   o  |  #  |  o                   o |   | o
//!          joint overlap                  island                       next cell
//! ```

use std::fmt::Write;

use fastrand::Rng;
use railcan_site::Site;
use railcan_site::file::Source;

/// How far behind its signal a sensor stands, in metres. So is the island's end from the road.
const GAP: i64 = 9;
const OVERLAP: i64 = 20;
const TRAIN_LENGTH: i64 = 20;
/// How far before its signal a beacon lies.
const BEACON_LEAD: i64 = 26;

/// What lies at a line's ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    OneWay,
    TwoWay,
    Terminus,
    TwoTermini,
    Loop,
}

/// All that makes one line differ from another.
#[derive(Clone, Copy, Debug)]
pub struct LinePlan {
    pub shape: Shape,
    pub crossings: i64,
    pub kmh: i64,
    pub has_blocks: bool,
    /// Whether it has track circuits with second inputs, in place of axle counters.
    pub has_circuits: bool,
    /// A bit for each crossing that has signals.
    pub signalled: u32,
    pub trains: i64,
    pub platforms: i64,
    /// The place of its first cell.
    pub origin: i64,
}

impl LinePlan {
    /// A one-way line with a signal at each crossing.
    pub fn plain(crossings: i64, trains: i64) -> Self {
        Self {
            shape: Shape::OneWay,
            crossings,
            kmh: 25,
            has_blocks: false,
            has_circuits: false,
            signalled: u32::MAX,
            trains,
            platforms: 1,
            origin: 0,
        }
    }

    /// A short line of any shape.
    pub fn draw(seed: u64) -> Self {
        use Shape::{Loop, OneWay, Terminus, TwoTermini, TwoWay};
        let mut random = Rng::with_seed(seed);
        let shape = [OneWay, TwoWay, Terminus, TwoTermini, Loop][random.usize(..5)];
        let platforms = if shape == Terminus {
            random.i64(1..=2)
        } else {
            1
        };
        let crossings = match shape {
            Loop => random.i64(3..=4),
            OneWay => random.i64(1..=3),
            TwoWay | Terminus | TwoTermini => random.i64(1..=2),
        };
        Self {
            shape,
            crossings,
            kmh: [12, 18, 30][random.usize(..3)],
            has_blocks: random.u8(..5) > 0,
            has_circuits: random.u8(..4) == 0,
            signalled: random.u32(..),
            trains: 2,
            platforms,
            origin: random.i64(-5_000..5_000),
        }
    }

    pub fn site(self) -> Site {
        let source = Source {
            name: format!("{self:?}"),
            text: self.text(),
        };
        Site::parse(&source).unwrap_or_else(|error| unreachable!("{error}\n{}", source.text))
    }

    pub fn text(self) -> String {
        let mut draft = Draft::new(self);
        draft.lay_out();
        draft.text()
    }

    fn is_two_way(self) -> bool {
        !matches!(self.shape, Shape::OneWay | Shape::Loop)
    }

    /// Long enough to close a road with no signal, and so also to stop in.
    fn approach(self) -> i64 {
        (self.kmh + 4) * 6 + 30
    }
}

/// A sensor, or the place where one circuit ends and the next begins.
struct Joint {
    at: i64,
    cell: i64,
    bounds_section: bool,
}

struct Draft {
    plan: LinePlan,
    end: i64,
    joints: Vec<Joint>,
    posts: Vec<i64>,
    roads: Vec<i64>,
}

impl Draft {
    fn new(plan: LinePlan) -> Self {
        Self {
            plan,
            end: plan.origin,
            joints: Vec::new(),
            posts: Vec::new(),
            roads: Vec::new(),
        }
    }

    fn lay_out(&mut self) {
        let plan = self.plan;
        let platform = plan.approach() / 2 + OVERLAP + 20;
        match plan.shape {
            Shape::Loop => self.end += GAP + 1,
            Shape::TwoTermini => self.end += platform,
            Shape::OneWay | Shape::TwoWay | Shape::Terminus => {
                self.end += 40;
                self.add_joint(true);
                self.end += 60;
            }
        }
        for _ in 0..plan.crossings {
            self.add_post();
            self.end += plan.approach() - GAP;
            self.add_joint(false);
            self.roads.push(self.end + GAP);
            self.end += GAP * 2;
            self.add_joint(false);
            self.end += plan.approach() - GAP;
        }
        match plan.shape {
            Shape::Loop => self.end -= GAP + 1,
            Shape::Terminus | Shape::TwoTermini => {
                for _ in 0..plan.platforms {
                    self.add_post();
                    self.end += platform;
                }
            }
            Shape::OneWay | Shape::TwoWay => {
                self.add_post();
                self.end += 60;
                self.add_joint(true);
                self.end += 70;
            }
        }
    }

    fn add_joint(&mut self, bounds_section: bool) {
        self.joints.push(Joint {
            at: self.end,
            cell: (self.posts.len() as i64 - 1).clamp(0, self.plan.crossings - 1),
            bounds_section,
        });
    }

    fn add_post(&mut self) {
        self.posts.push(self.end);
        self.add_joint(true);
        self.end += OVERLAP;
        self.add_joint(true);
    }

    /// The same place, within a loop's one lap.
    fn on_track(&self, at: i64) -> i64 {
        let origin = self.plan.origin;
        match self.plan.shape {
            Shape::Loop => origin + (at - origin).rem_euclid(self.end - origin),
            _ => at,
        }
    }

    /// The name of the sensor at a place, or of the circuit that begins there.
    fn name_at(&self, at: i64) -> String {
        format!("\"s{}\"", self.on_track(at) - self.plan.origin)
    }

    fn crossing_sensors(&self, road: i64) -> Vec<String> {
        let plan = self.plan;
        let mut places = vec![road - plan.approach(), road - GAP];
        if plan.is_two_way() || !plan.has_circuits {
            places.push(road + GAP);
        }
        if plan.is_two_way() && !plan.has_circuits {
            places.push(road + plan.approach());
        }
        places.into_iter().map(|at| self.name_at(at)).collect()
    }

    fn block_sensors(&self) -> Vec<String> {
        let plan = self.plan;
        let bounds = self.detectors().into_iter();
        let bounds =
            bounds.filter(|one| plan.has_blocks && (one.bounds_section || plan.has_circuits));
        bounds.map(|one| self.name_at(one.from)).collect()
    }

    fn detectors(&self) -> Vec<Detector> {
        let plan = self.plan;
        let mut detectors: Vec<Detector> = Vec::new();
        let ends = self.joints.iter().skip(1).map(|joint| joint.at);
        let last_end = match plan.shape {
            Shape::Loop => Some(self.joints[0].at),
            Shape::Terminus | Shape::TwoTermini => Some(self.end),
            Shape::OneWay | Shape::TwoWay => None,
        };
        let ends = ends.map(Some).chain([last_end]);
        for (joint, end) in self.joints.iter().zip(ends) {
            let to = if plan.has_circuits {
                end
            } else {
                Some(joint.at)
            };
            detectors.extend(to.map(|to| Detector {
                from: joint.at,
                to,
                cell: joint.cell,
                bounds_section: joint.bounds_section,
            }));
        }
        if plan.has_circuits && plan.shape == Shape::TwoTermini {
            detectors.push(Detector {
                from: plan.origin,
                to: self.joints[0].at,
                cell: 0,
                bounds_section: true,
            });
        }
        detectors
    }

    /// Each signal's place, and the way that it faces: 1 for up, and -1 for down.
    fn signals_around(&self, low: i64, high: i64) -> Vec<(i64, i64)> {
        let mut signals = vec![(low - GAP, 1)];
        if self.plan.is_two_way() {
            signals.push((high + GAP, -1));
        }
        signals
    }

    fn road_signals(&self, number: usize) -> Vec<(i64, i64)> {
        if self.plan.signalled >> number & 1 == 0 {
            return Vec::new();
        }
        self.signals_around(self.roads[number] - GAP, self.roads[number] + GAP)
    }

    fn block_signals(&self) -> Vec<(i64, i64)> {
        let posts = self.posts.iter().filter(|_| self.plan.has_blocks);
        posts
            .flat_map(|&at| self.signals_around(at, at + OVERLAP))
            .collect()
    }

    fn text(&self) -> String {
        let mut text = String::from("version = 2\nname = \"Generated line\"\n");
        text += "[link]\ngap = \"50 ms\"\ntimeout = \"600 ms\"\nchallenge = \"3 s\"\n";
        text += "[supervision]\nalarm_margin = \"2 km/h\"\nbrake_margin = \"4 km/h\"\n";
        text += "walking_pace = \"5 km/h\"\nalarm_lead = \"2 s\"\nbeacon_accuracy = \"0.3 m\"\n";
        let used = self.used_detectors();
        self.write_nodes(&mut text, &used);
        self.write_track(&mut text, &used);
        self.write_crossings(&mut text);
        self.write_block(&mut text);
        text
    }

    fn used_detectors(&self) -> Vec<Detector> {
        let mut names = self.block_sensors();
        names.extend(
            self.roads
                .iter()
                .flat_map(|&road| self.crossing_sensors(road)),
        );
        let mut detectors = self.detectors();
        detectors.retain(|one| names.contains(&self.name_at(one.from)));
        detectors
    }

    /// Each cell has a bus, and each sensor and each train a node of its own.
    fn write_nodes(&self, text: &mut String, detectors: &[Detector]) {
        let plan = self.plan;
        let mut nodes = Vec::new();
        let mut buses = Vec::new();
        for cell in 0..plan.crossings {
            buses.push(format!("cell{cell}"));
            nodes.push(format!(
                "name = \"crossing{cell}\"\nkind = \"crossing\"\nbus = \"cell{cell}\""
            ));
            nodes.push(format!(
                "name = \"cars{cell}\"\nkind = \"sensor\"\nbus = \"cell{cell}\""
            ));
        }
        for Detector { from, cell, .. } in detectors {
            let name = self.name_at(*from);
            nodes.push(format!(
                "name = {name}\nkind = \"sensor\"\nbus = \"cell{cell}\""
            ));
        }
        for cell in 0..self.block_nodes() {
            nodes.push(format!(
                "name = \"box{cell}\"\nkind = \"block\"\nbus = \"cell{cell}\""
            ));
        }
        for train in 0..plan.trains {
            buses.push(format!("train{train}"));
            for kind in ["sensor", "klv"] {
                let on_train = format!("bus = \"train{train}\"\ntrain = \"train{train}\"");
                nodes.push(format!(
                    "name = \"{kind}{train}\"\nkind = \"{kind}\"\n{on_train}"
                ));
            }
            let _ = writeln!(
                text,
                "[[train]]\nname = \"train{train}\"\nlength = \"{TRAIN_LENGTH} m\"\n\
                 acceleration = \"0.4 m/s2\"\ndeceleration = \"0.9 m/s2\"\nbuild_up = \"1 s\"\n\
                 pulse = \"150 mm\"\nsecond_pulse = \"300 mm\""
            );
        }
        for bus in buses {
            let _ = writeln!(
                text,
                "[[bus]]\nname = \"{bus}\"\nbitrate = \"500 kbit/s\"\nqueue = 40"
            );
        }
        for (id, node) in nodes.iter().enumerate() {
            let _ = writeln!(text, "[[node]]\n{node}\nid = {id}");
        }
    }

    /// One node holds a single line's lock. On a one-way line each cell has its own.
    fn block_nodes(&self) -> i64 {
        match (self.plan.has_blocks, self.plan.is_two_way()) {
            (false, _) => 0,
            (true, true) => 1,
            (true, false) => self.plan.crossings,
        }
    }

    fn write_track(&self, text: &mut String, detectors: &[Detector]) {
        let plan = self.plan;
        let (from, to) = (plan.origin, self.end);
        let ends = match plan.shape {
            Shape::OneWay | Shape::TwoWay => String::new(),
            Shape::Terminus => format!("buffer_stops = [\"{to} m\"]"),
            Shape::TwoTermini => format!("buffer_stops = [\"{from} m\", \"{to} m\"]"),
            Shape::Loop => "loop = true".into(),
        };
        let ways = if plan.is_two_way() { "both" } else { "up" };
        let _ = writeln!(
            text,
            "[[track]]\nname = \"line\"\ndirection = \"{ways}\"\nspeed = \"{} km/h\"\n\
             from = \"{from} m\"\nto = \"{to} m\"\noverhang = \"1 m\"\n{ends}",
            plan.kmh
        );
        *text += if plan.has_circuits {
            "second_input = true\nhold = \"1 s\"\ncircuits = [\n"
        } else {
            "sensors = [\n"
        };
        for &Detector { from, to, .. } in detectors {
            let name = self.name_at(from);
            let place = if plan.has_circuits {
                format!("from = \"{from} m\", to = \"{to} m\"")
            } else {
                format!("at = \"{from} m\"")
            };
            let _ = writeln!(text, "{{ name = {name}, {place}, node = {name} }},");
        }
        *text += "]\nbeacons = [\n";
        for (number, (at, kind)) in self.beacons().into_iter().enumerate() {
            let at = self.on_track(at);
            let _ = writeln!(
                text,
                "{{ tag = \"{}\", at = \"{at} m\", {kind} }},",
                number + 1
            );
        }
        *text += "]\n";
    }

    /// Each signal has a beacon, and two tags at each end tell a train which way it faces.
    fn beacons(&self) -> Vec<(i64, String)> {
        let plan = self.plan;
        let mut signals = self.block_signals();
        signals.extend((0..self.roads.len()).flat_map(|number| self.road_signals(number)));
        let mut beacons = Vec::new();
        for (at, way) in signals {
            let kind = format!("kind = \"signal\", direction = \"{}\"", direction(way));
            beacons.push((at - way * BEACON_LEAD, kind));
        }
        let near_ends = [
            plan.origin + 26,
            plan.origin + 28,
            self.end - 28,
            self.end - 26,
        ];
        let between = self
            .roads
            .iter()
            .map(|road| road - plan.approach() / 2 - 20);
        let places = between.chain(near_ends.into_iter().filter(|_| plan.shape != Shape::Loop));
        beacons.extend(places.map(|at| (at, "kind = \"position\"".into())));
        beacons
    }

    fn write_crossings(&self, text: &mut String) {
        for (number, &road) in self.roads.iter().enumerate() {
            let signals = self.road_signals(number).into_iter();
            let signals: Vec<String> = signals
                .map(|(at, _)| format!("{{ at = \"{at} m\" }}"))
                .collect();
            let _ = writeln!(
                text,
                "[[crossing]]\nname = \"road{number}\"\nnode = \"crossing{number}\"\n\
                 at = \"{road} m\"\nroad_width = \"4 m\"\nlower_delay = \"7 s\"\n\
                 lower_time = \"6 s\"\nraise_time = \"8 s\"\ncars = \"cars{number}\"\n\
                 sensors = [{}]\nsignals = [{}]",
                self.crossing_sensors(road).join(", "),
                signals.join(", ")
            );
        }
    }

    fn write_block(&self, text: &mut String) {
        let plan = self.plan;
        if !plan.has_blocks {
            return;
        }
        let sensors = self.block_sensors().join(", ");
        let _ = writeln!(
            text,
            "[[block]]\naspects = 3\noverlap = \"{OVERLAP} m\"\nsensors = [{sensors}]"
        );
        if plan.platforms > 1 {
            let _ = writeln!(text, "platforms = {}", plan.platforms);
        }
        *text += "signals = [\n";
        for (number, (at, way)) in (0..).zip(self.block_signals()) {
            let _ = writeln!(
                text,
                "{{ name = \"B{number}\", at = \"{at} m\", direction = \"{}\", node = \"box{}\" }},",
                direction(way),
                number.min(self.block_nodes() - 1)
            );
        }
        *text += "]\n";
    }
}

/// An axle counter, which ends where it begins, or a track circuit.
struct Detector {
    from: i64,
    to: i64,
    cell: i64,
    bounds_section: bool,
}

fn direction(way: i64) -> &'static str {
    if way > 0 { "up" } else { "down" }
}
