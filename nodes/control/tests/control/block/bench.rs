//! The block controller alone.
//!
//! It takes a step only on a change and when it has asked for one, so a forgotten deadline shows. A
//! twin that is aged instead of timed takes the same steps, and must always do the same.

use railcan_control::aging::Aging;
use railcan_control::block::{BlockConfig, BlockController, BlockDecision};
use railcan_control::input::Input;
use railcan_control::pins::{Pin, PinReadings, Pins, output};
use railcan_control::track::Direction;
use railcan_protocol::link::Heard;
use railcan_protocol::message::{BlockSignals, Detector, LineLock, TrackState, TrackStatus};
use railcan_protocol::units::{Clock, Duration, Instant};

use super::plans::{LOCKING, Plan, section_id, signal_id};

const SENSORS: usize = 9;

#[derive(Clone)]
pub struct Bench {
    config: BlockConfig<'static>,
    timed: BlockController<'static>,
    aged: BlockController<'static>,
    now: Instant,
    due: Instant,
    sensors: [Heard<Detector>; SENSORS],
    is_silent: [bool; SENSORS],
    other_node: Option<Heard<BlockSignals>>,
    pins: PinReadings,
    decision: BlockDecision,
}

impl Bench {
    /// Just switched on.
    pub fn start(plan: Plan) -> Self {
        let config = plan.config();
        let controller = BlockController::new(config, Instant::ZERO);
        let mut bench = Self {
            config,
            timed: controller.clone(),
            aged: controller,
            now: Instant::ZERO,
            due: Instant::NEVER,
            sensors: [Heard {
                latest: Detector::default(),
                previous: Detector::default(),
                starts: 0,
            }; SENSORS],
            is_silent: [false; SENSORS],
            other_node: None,
            pins: PinReadings::default(),
            decision: BlockDecision {
                signals: BlockSignals::default(),
                outputs: Pins::LOW,
            },
        };
        bench.step();
        bench
    }

    /// With every section proved clear, and a single line free.
    pub fn ready(plan: Plan) -> Self {
        let mut bench = Self::start(plan);
        bench.reset_all().run(LOCKING);
        bench
    }

    pub fn restart(&mut self) -> &mut Self {
        self.timed = BlockController::new(self.config, self.now);
        self.aged = BlockController::new(self.config, Instant::ZERO);
        self.step()
    }

    pub fn drop_relay(&mut self) -> &mut Self {
        self.timed.relay_dropped(self.now);
        self.aged.relay_dropped(Instant::ZERO);
        self.step()
    }

    pub fn run(&mut self, seconds: i64) -> &mut Self {
        self.run_millis(seconds * 1_000)
    }

    pub fn run_millis(&mut self, millis: i64) -> &mut Self {
        let end = self.now + Duration::millis(millis);
        while self.due <= end {
            self.go_to(self.due);
            self.step();
        }
        self.go_to(end);
        self
    }

    /// Gives a command, and takes no step.
    pub fn queue(&mut self, input: Input) -> &mut Self {
        self.timed.input(input);
        self.aged.input(input);
        self
    }

    pub fn reset(&mut self, section: usize) -> &mut Self {
        self.queue(Input::ResetSection(section_id(section))).step()
    }

    pub fn walk(&mut self, section: usize) -> &mut Self {
        self.queue(Input::WalkedSection(section_id(section))).step()
    }

    pub fn reset_all(&mut self) -> &mut Self {
        for section in 0..self.config.sections.len() {
            self.queue(Input::ResetSection(section_id(section)));
        }
        self.step()
    }

    pub fn set(&mut self, pin: Pin, level: bool) -> &mut Self {
        self.pins.pressed = Pins::LOW.with(pin, level);
        self.pins.levels = self.pins.levels.with(pin, level);
        self.step()
    }

    pub fn press(&mut self, pin: Pin) -> &mut Self {
        self.set(pin, true).set(pin, false)
    }

    /// One frame of a sensor.
    pub fn frame(&mut self, slot: usize, change: impl FnOnce(&mut Detector)) -> &mut Self {
        let sensor = &mut self.sensors[slot];
        sensor.previous = sensor.latest;
        change(&mut sensor.latest);
        self.step()
    }

    /// A frame of a sensor, and the one that confirms it.
    pub fn change(&mut self, slot: usize, change: impl FnOnce(&mut Detector)) -> &mut Self {
        self.frame(slot, change).frame(slot, |_| {})
    }

    pub fn restart_sensor(&mut self, slot: usize, active: bool) -> &mut Self {
        self.sensors[slot].starts += 1;
        self.change(slot, |sensor| {
            *sensor = Detector {
                active,
                ..Detector::default()
            }
        })
    }

    pub fn silence(&mut self, slot: usize, is_silent: bool) -> &mut Self {
        self.is_silent[slot] = is_silent;
        self.step()
    }

    /// Two axles pass a counter.
    pub fn axles(&mut self, counter: usize, direction: Direction) -> &mut Self {
        self.change(counter, |sensor| sensor.active = true);
        self.change(counter, |sensor| {
            sensor.active = false;
            match direction {
                Direction::Up => sensor.up += 2,
                Direction::Down => sensor.down += 2,
            }
        })
    }

    /// A train of four axles passes each of these counters in turn.
    pub fn pass(&mut self, counters: &[usize], direction: Direction) -> &mut Self {
        for &counter in counters {
            self.axles(counter, direction).axles(counter, direction);
        }
        self
    }

    pub fn circuit(&mut self, slot: usize, active: bool) -> &mut Self {
        self.change(slot, |sensor| sensor.active = active)
    }

    /// The circuits show these pictures in turn, which are parted by spaces.
    pub fn show(&mut self, pictures: &str) -> &mut Self {
        for picture in pictures.split(' ') {
            for (slot, mark) in picture.chars().enumerate() {
                self.circuit(slot, mark == '#');
            }
        }
        self
    }

    /// One frame of the other node, or its silence.
    pub fn hear(&mut self, frame: Option<BlockSignals>) -> &mut Self {
        let before = self.other_node.map(|heard| heard.latest);
        self.other_node = frame.map(|latest| Heard {
            latest,
            previous: before.unwrap_or_default(),
            starts: 0,
        });
        self.step()
    }

    pub fn signals(&self) -> BlockSignals {
        self.decision.signals
    }

    pub fn lock(&self) -> LineLock {
        self.signals().lock
    }

    pub fn output(&self, pin: Pin) -> bool {
        self.decision.outputs.get(pin)
    }

    /// A letter for each signal, from its pins: `-` is halt, `g` is go, and `C` is clear.
    pub fn aspects(&self) -> String {
        let aspect = |id| {
            let go = self.output(output::block_go(id));
            let clear = self.output(output::block_clear(id));
            assert_eq!(go, self.signals().go & id.bit() != 0);
            assert_eq!(clear, self.signals().clear & id.bit() != 0);
            match (go, clear) {
                (false, false) => '-',
                (true, false) => 'g',
                (true, true) => 'C',
                (false, true) => panic!("clear with no go"),
            }
        };
        let signals = 0..self.config.signals.len();
        signals.map(signal_id).map(aspect).collect()
    }

    /// A mark for each section, from its pin: `.` if it is proved clear, and `#` if not.
    pub fn picture(&self) -> String {
        let mark = |index| {
            let is_free = self.output(output::section_free(section_id(index)));
            assert_eq!(self.status(index).report.holds_gate, !is_free);
            if is_free { '.' } else { '#' }
        };
        (0..self.config.sections.len()).map(mark).collect()
    }

    pub fn status(&self, section: usize) -> TrackStatus {
        self.timed.sections().nth(section).unwrap()
    }

    pub fn state(&self, section: usize) -> TrackState {
        self.status(section).report.state
    }

    fn go_to(&mut self, time: Instant) {
        self.aged.age(time - self.now);
        self.now = time;
    }

    fn step(&mut self) -> &mut Self {
        let detectors = |slot: u8| {
            let slot = usize::from(slot);
            (!self.is_silent[slot]).then_some(self.sensors[slot])
        };
        let decide = |controller: &mut BlockController<'_>, clock: &mut Clock| {
            controller.decide(clock, self.pins, detectors, |_| self.other_node)
        };
        let mut clock = Clock::at(self.now);
        let decision = decide(&mut self.timed, &mut clock);
        assert_eq!(
            decide(&mut self.aged, &mut Clock::at(Instant::ZERO)),
            decision
        );
        self.decision = decision;
        self.due = clock.next();
        self.pins.pressed = Pins::LOW;
        self
    }
}
