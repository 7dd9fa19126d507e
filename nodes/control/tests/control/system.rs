//! Whole nodes joined by a perfect bus, with the test at their pins. Times are in milliseconds.

use railcan_control::input::Input;
use railcan_control::klv::KlvConfig;
use railcan_control::node::{Node, NodeConfig, Role};
use railcan_control::pins::{Pin, Pins, input, output};
use railcan_control::track::{Channel, Detection, Direction, End, Place, SignalId};
use railcan_protocol::link::{self, Timing};
use railcan_protocol::message::{
    Brake, Cab, Crossing, Kind, Message, Mode, Policy, Position, PositionRequest, Reason,
    RoadState, Track, TrackState, TrackStatus,
};
use railcan_protocol::units::{Duration, Instant, Ratio};
use railcan_protocol::wire::{Address, Format, Frame, Framing};

use crate::map::TestRoute;
use crate::railway::{Board, Railway, TRACK, high, leak, sensor};

/// Both heads of all four sensors are clear.
pub const TRACK_CLEAR: Pins = Pins(0xFF);

/// One kind of frame, who sends it, and who needs it.
struct Flow {
    address: Address,
    from: Board,
    to: &'static [Board],
}

fn flows(railway: &Railway) -> Vec<Flow> {
    use Board::{Crossing, Doors, Klv, Trackside, Wheel};
    let flow = |kind, from: Board, to| Flow {
        address: Address::new(kind, from.id()),
        from,
        to,
    };
    let mut flows = vec![
        flow(Kind::Crossing, Crossing, &[Klv]),
        flow(Kind::Track, Crossing, &[]),
        flow(Kind::Cars, Trackside, &[Crossing]),
        flow(Kind::Doors, Doors, &[Klv]),
    ];
    for place in Place::ALL {
        if railway.crossing.tracks[0].layout.has_sensor[place] {
            let address = Address::new(Kind::Detector, sensor(place).slot());
            flows.push(Flow {
                address,
                from: Trackside,
                to: &[Crossing],
            });
        }
    }
    flows.extend([
        flow(Kind::Odometer, Wheel, &[Klv, Doors]),
        flow(Kind::HeadTag, Wheel, &[Klv]),
        flow(Kind::TailTag, Wheel, &[Klv]),
        flow(Kind::Brake, Klv, &[]),
        flow(Kind::Cab, Klv, &[]),
        flow(Kind::Position, Klv, &[]),
    ]);
    flows.extend(Board::ALL.map(|board| flow(Kind::Health, board, &[])));
    flows
}

pub fn node_config(railway: &Railway, board: Board) -> NodeConfig<'static> {
    let flows = flows(railway);
    let sent = flows.iter().filter(|flow| flow.from == board);
    let needed = flows.iter().filter(|flow| flow.to.contains(&board));
    let listeners = sent.clone().flat_map(|flow| flow.to);
    NodeConfig {
        link: link::FramedConfig {
            framing: Framing {
                format: Format::One,
                base: 0x100,
                digest: 1,
            },
            timing: Timing {
                period: Duration::millis(100),
                gap: Duration::millis(20),
                timeout: Duration::millis(500),
                challenge: Duration::secs(1),
            },
            node: board.id(),
            sends: leak(sent.map(|flow| flow.address)),
            needs: leak(needed.map(|flow| (flow.address, flow.from.id()))),
            listeners: listeners.map(|listener| listener.id()).collect(),
        },
        map: None,
        has_motor: false,
        role: match board {
            Board::Crossing => Role::Crossing(railway.crossing),
            Board::Trackside => Role::Sensor(railway.trackside),
            Board::Wheel => Role::Sensor(railway.wheel),
            Board::Klv => Role::Klv(railway.klv),
            Board::Doors => Role::Doors(railway.doors),
        },
        watchdog: Duration::millis(300),
        latency: Duration::millis(10),
    }
}

/// Turns a wheel by one pulse either way, and returns the edge that it makes.
fn turn(count: &mut i64, by: i64) -> (Channel, bool) {
    let before = *count;
    *count += by;
    let phase = count.rem_euclid(4);
    if before.max(*count) % 2 == 0 {
        (Channel::B, phase >= 2)
    } else {
        (Channel::A, phase == 1 || phase == 2)
    }
}

struct RunningNode {
    config: NodeConfig<'static>,
    node: Node<'static>,
    due: Instant,
    outputs: Pins,
    cut_off: bool,
    /// A node whose frames do not reach this one.
    deaf_to: Option<Board>,
    hung: bool,
}

pub struct System {
    nodes: [RunningNode; 5],
    now: Instant,
    wheel_count: i64,
    second_wheel_count: i64,
}

/// Where a test can start from.
impl System {
    /// Just switched on, with the track clear, the reverser forward and the doors shut.
    pub fn start(railway: Railway) -> Self {
        let nodes = Board::ALL.map(|board| {
            let config = node_config(&railway, board);
            RunningNode {
                config,
                node: Node::new(config, board.id().into(), Instant::ZERO),
                due: Instant::ZERO,
                outputs: Pins::LOW,
                cut_off: false,
                deaf_to: None,
                hung: false,
            }
        });
        let mut system = Self {
            nodes,
            now: Instant::ZERO,
            wheel_count: 0,
            second_wheel_count: 0,
        };
        system.input(Board::Trackside, Input::Levels(TRACK_CLEAR));
        system.input(Board::Klv, Input::Levels(high(&[input::FORWARD])));
        let shut = high(&[input::DOORS_CLOSED, input::DOORWAY_CLEAR]);
        system.input(Board::Doors, Input::Levels(shut));
        system
    }

    /// With the track reset, the road open for long enough, and the release pressed.
    pub fn ready_on(railway: Railway) -> Self {
        let mut system = Self::start(railway);
        system
            .run(2_100)
            .turn_reset_key()
            .press(Board::Klv, input::RELEASE)
            .run(7_000);
        assert_eq!(system.road(), RoadState::Open);
        assert_eq!(system.track(), TrackState::Clear);
        system
    }

    pub fn ready(detection: Detection) -> Self {
        Self::ready_on(Railway::with(detection))
    }

    /// Ready, with axle counters. The train has no position, and so is still braked.
    pub fn counted() -> Self {
        Self::ready(Detection::AxleCounters)
    }

    /// Ready on a line with no signal, where a train may move with no position.
    pub fn unsignalled() -> Self {
        Self::ready_on(Railway::unsignalled())
    }

    /// Free to look for its position, on the driver's override.
    pub fn searching_on(railway: Railway) -> Self {
        let mut system = Self::ready_on(railway);
        system.press_override().release();
        assert_eq!(system.reason(), Reason::None);
        system
    }

    pub fn searching() -> Self {
        Self::searching_on(Railway::standard())
    }

    /// Located at -880 m, facing up.
    pub fn located() -> Self {
        let mut system = Self::searching();
        system.tag(1).drive(20, 10).tag(2);
        system
    }

    /// The same with a true odometer, so that a place is known to 1.1 m.
    pub fn located_exactly() -> Self {
        Self::located_with(|_, _| {})
    }

    /// The same again, with changes to the supervisor's settings and its up route.
    pub fn located_with(change: impl FnOnce(&mut KlvConfig<'static>, &mut TestRoute)) -> Self {
        let mut railway = Railway::standard();
        railway.klv.odometer_error = Ratio::ZERO;
        let mut system = Self::searching_on(railway.with_train(change));
        system.tag(1).drive(20, 20).tag(2);
        system
    }
}

/// What a test can do.
impl System {
    /// Steps each node when it is due, and only then.
    pub fn run(&mut self, millis: i64) -> &mut Self {
        let end = self.now + Duration::millis(millis);
        let mut steps = 0;
        while let Some(board) = self.first_due_by(end) {
            self.step(board);
            steps += 1;
            assert!(steps < 1_000 + millis * 10, "the nodes never come to rest");
        }
        self.now = end;
        self
    }

    pub fn input(&mut self, board: Board, input: Input) -> &mut Self {
        let running = &mut self.nodes[board as usize];
        if running.node.input(self.now, self.now, input) {
            running.due = self.now;
        }
        self
    }

    pub fn set(&mut self, board: Board, pin: Pin, level: bool) -> &mut Self {
        self.input(board, Input::Edge(pin, level))
    }

    pub fn press(&mut self, board: Board, pin: Pin) -> &mut Self {
        self.set(board, pin, true)
            .run(1)
            .set(board, pin, false)
            .run(49)
    }

    pub fn restart(&mut self, board: Board, levels: Pins) -> &mut Self {
        let running = &mut self.nodes[board as usize];
        running.node = Node::new(running.config, 99, self.now);
        self.input(board, Input::Levels(levels)).run(2_000)
    }

    pub fn cut_off(&mut self, board: Board) -> &mut Self {
        self.nodes[board as usize].cut_off = true;
        self
    }

    pub fn reconnect(&mut self, board: Board) -> &mut Self {
        self.nodes[board as usize].cut_off = false;
        self
    }

    /// The train does not hear the crossing for a time.
    pub fn gap_in_the_link(&mut self, millis: i64) -> &mut Self {
        self.nodes[Board::Klv as usize].deaf_to = Some(Board::Crossing);
        self.run(millis);
        self.nodes[Board::Klv as usize].deaf_to = None;
        self
    }

    pub fn hang(&mut self, board: Board, millis: i64) -> &mut Self {
        self.nodes[board as usize].hung = true;
        self.run(millis);
        self.nodes[board as usize].hung = false;
        self
    }

    pub fn turn_reset_key(&mut self) -> &mut Self {
        self.press(Board::Crossing, input::reset_key(TRACK))
    }

    /// An axle passes a counter.
    pub fn axle(&mut self, place: Place, direction: Direction) -> &mut Self {
        let heads = match direction {
            Direction::Up => [Channel::A, Channel::B],
            Direction::Down => [Channel::B, Channel::A],
        };
        for clear in [false, true] {
            for head in heads {
                self.set(Board::Trackside, input::clear(sensor(place), head), clear)
                    .run(1);
            }
        }
        self.run(96)
    }

    /// A vehicle with two axles passes a counter.
    pub fn train(&mut self, place: Place, direction: Direction) -> &mut Self {
        self.axle(place, direction).axle(place, direction)
    }

    /// A sensor's first head becomes active.
    pub fn occupy(&mut self, place: Place) -> &mut Self {
        self.set_clear(place, false).run(100)
    }

    pub fn vacate(&mut self, place: Place) -> &mut Self {
        self.set_clear(place, true).run(100)
    }

    pub fn set_clear(&mut self, place: Place, clear: bool) -> &mut Self {
        self.set(
            Board::Trackside,
            input::clear(sensor(place), Channel::A),
            clear,
        )
    }

    /// Runs so many metres, backwards if negative, with a pulse each `gap`: 10 ms is 36 km/h.
    pub fn drive(&mut self, metres: i64, gap: i64) -> &mut Self {
        self.pulse(metres * 10, gap)
    }

    pub fn pulse(&mut self, count: i64, gap: i64) -> &mut Self {
        for _ in 0..count.abs() {
            let (channel, level) = turn(&mut self.wheel_count, count.signum());
            self.run(gap)
                .set(Board::Wheel, input::wheel(channel), level);
        }
        self
    }

    pub fn pulse_second_wheel(&mut self, count: i64, gap: i64) -> &mut Self {
        for _ in 0..count.abs() {
            let (channel, level) = turn(&mut self.second_wheel_count, count.signum());
            self.run(gap)
                .set(Board::Wheel, input::second_wheel(channel), level);
        }
        self
    }

    /// The head reads a tag.
    pub fn tag(&mut self, number: u8) -> &mut Self {
        self.tag_at(End::Head, number)
    }

    pub fn tag_at(&mut self, end: End, number: u8) -> &mut Self {
        for byte in [b'0' + number, b'\n'] {
            self.input(Board::Wheel, Input::Reader(end, byte));
        }
        self.run(120)
    }

    /// Waits until the standstill shows.
    pub fn stand(&mut self) -> &mut Self {
        self.run(1_300)
    }

    pub fn release(&mut self) -> &mut Self {
        self.stand().press(Board::Klv, input::RELEASE)
    }

    pub fn press_override(&mut self) -> &mut Self {
        self.press(Board::Klv, input::OVERRIDE)
    }

    /// Holds a button or key down for long enough to count as a deliberate act, and lets it go.
    pub fn hold(&mut self, board: Board, pin: Pin) -> &mut Self {
        self.set(board, pin, true)
            .run(5_100)
            .set(board, pin, false)
            .run(50)
    }

    pub fn select_policy(&mut self, policy: Policy) -> &mut Self {
        self.input(Board::Crossing, Input::Policy(policy))
    }

    pub fn select_reverse(&mut self) -> &mut Self {
        self.set(Board::Klv, input::FORWARD, false)
            .set(Board::Klv, input::REVERSE, true)
    }

    pub fn select_forward(&mut self) -> &mut Self {
        self.set(Board::Klv, input::REVERSE, false)
            .set(Board::Klv, input::FORWARD, true)
    }

    /// From -880 m to the start of the restriction at -700 m, within every limit.
    pub fn run_to_the_restriction(&mut self) -> &mut Self {
        self.drive(80, 10).tag(3).drive(100, 20).tag(4)
    }

    /// From -880 m to the last beacon at -100 m, within every limit.
    pub fn run_to_the_last_beacon(&mut self) -> &mut Self {
        self.run_to_the_restriction().drive(100, 20).tag(5);
        self.drive(30, 20).drive(470, 10).tag(6)
    }

    fn first_due_by(&self, end: Instant) -> Option<Board> {
        let due = |board: &Board| self.nodes[*board as usize].due;
        let awake = Board::ALL
            .into_iter()
            .filter(|&board| !self.nodes[board as usize].hung);
        awake.min_by_key(due).filter(|board| due(board) <= end)
    }

    fn step(&mut self, board: Board) {
        let running = &mut self.nodes[board as usize];
        self.now = self.now.max(running.due);
        let gate_was_up = running.outputs.get(output::GATE_UP);
        let mut frames = Vec::new();
        let send = |frame| {
            if !running.cut_off {
                frames.push(frame);
            }
            !running.cut_off
        };
        running.due = running
            .node
            .step(self.now, |pins| running.outputs = pins, send);
        assert!(running.due > self.now);
        let gate_is_up = running.outputs.get(output::GATE_UP);
        self.deliver(board, &frames);
        // The gate follows its output at once.
        if gate_is_up != gate_was_up {
            self.set(Board::Crossing, input::GATE_UP, gate_is_up);
            self.set(Board::Crossing, input::GATE_DOWN, !gate_is_up);
        }
    }

    fn deliver(&mut self, sender: Board, frames: &[Frame]) {
        for (board, running) in Board::ALL.into_iter().zip(&mut self.nodes) {
            if board == sender || running.cut_off || running.deaf_to == Some(sender) || running.hung
            {
                continue;
            }
            for frame in frames {
                if running.node.receive(self.now, frame) {
                    running.due = self.now;
                }
            }
        }
    }
}

/// What a test can see.
impl System {
    /// What a node publishes under its own id.
    pub fn state<M: Message>(&self, board: Board) -> M {
        self.nodes[board as usize]
            .node
            .link()
            .published(board.id())
            .unwrap()
    }

    pub fn output(&self, board: Board, pin: Pin) -> bool {
        self.nodes[board as usize].outputs.get(pin)
    }

    pub fn road(&self) -> RoadState {
        self.state::<Crossing>(Board::Crossing).road
    }

    pub fn track_report(&self) -> Track {
        self.state(Board::Crossing)
    }

    pub fn track(&self) -> TrackState {
        self.track_report().state
    }

    pub fn awaits_sweep(&self) -> bool {
        self.state::<TrackStatus>(Board::Crossing).awaits_sweep
    }

    pub fn has_a_low_condition(&self) -> bool {
        self.state::<TrackStatus>(Board::Crossing).condition_low
    }

    pub fn asks_for_the_road(&self) -> bool {
        self.state::<PositionRequest>(Board::Klv).needs_road
    }

    /// Whether the up signal shows go, on its pin and in the crossing's frames alike.
    pub fn go(&self) -> bool {
        let signal = SignalId {
            track: TRACK,
            direction: Direction::Up,
        };
        let go = self.output(Board::Crossing, output::go(signal));
        assert_eq!(self.state::<Crossing>(Board::Crossing).go, u16::from(go));
        go
    }

    /// The supervisor's report, which its outputs must agree with.
    pub fn brake(&self) -> Brake {
        let brake: Brake = self.state(Board::Klv);
        let may_move = brake.reason == Reason::None;
        assert_eq!(self.output(Board::Klv, output::BRAKE_OFF), may_move);
        assert_eq!(self.output(Board::Klv, output::TRACTION), may_move);
        brake
    }

    pub fn reason(&self) -> Reason {
        self.brake().reason
    }

    pub fn mode(&self) -> Mode {
        self.brake().mode
    }

    pub fn limit_kmh(&self) -> i64 {
        self.brake().limit.as_kmh()
    }

    pub fn cab(&self) -> Cab {
        self.state(Board::Klv)
    }

    pub fn position(&self) -> Position {
        self.state(Board::Klv)
    }

    /// The names of the cab's lamps that are lit.
    pub fn lamps(&self) -> String {
        let lamps = [
            (output::ALARM_LAMP, "alarm"),
            (output::BRAKE_LAMP, "brake"),
            (output::GROUND_FAULT_LAMP, "ground-fault"),
            (output::WALKING_LAMP, "walking"),
        ];
        let lit = lamps
            .into_iter()
            .filter(|&(pin, _)| self.output(Board::Klv, pin));
        lit.map(|(_, name)| name).collect::<Vec<_>>().join(" ")
    }
}
