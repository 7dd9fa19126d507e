use super::*;

const BETWEEN: Pins = Pins::LOW;

fn closed(switches: &[crate::pins::Pin]) -> Pins {
    switches
        .iter()
        .fold(Pins::LOW, |levels, &pin| levels.with(pin, true))
}

fn up() -> Pins {
    closed(&[input::GATE_UP])
}

fn down() -> Pins {
    closed(&[input::GATE_DOWN])
}

struct Rig {
    motor: BarrierMotor,
    now: Instant,
}

impl Rig {
    fn new() -> Self {
        Self {
            motor: BarrierMotor {
                lower_time: Duration::secs(5),
                raise_time: Duration::secs(8),
                state: pause_from(Instant::ZERO),
                down_switch: DownSwitch::Believed,
                wanted: Way::Down,
            },
            now: Instant::ZERO,
        }
    }

    /// Steps now, and then only when a step is due. Says what the motor does at the end.
    fn run(&mut self, millis: i64, wanted: Way, levels: Pins) -> Option<Way> {
        let end = self.now + Duration::millis(millis);
        let asked = Pins::LOW.with(output::GATE_UP, wanted == Way::Up);
        loop {
            let mut clock = Clock::at(self.now);
            let outputs = self.motor.step(&mut clock, levels, asked);
            self.now = clock.next().min(end);
            if clock.next() > end {
                return match [output::MOTOR_RAISE, output::MOTOR_LOWER].map(|pin| outputs.get(pin))
                {
                    [true, true] => panic!("both outputs are high"),
                    [true, false] => Some(Way::Up),
                    [false, true] => Some(Way::Down),
                    [false, false] => None,
                };
            }
        }
    }
}

#[test]
fn it_runs_to_each_switch_and_stops_there() {
    let mut rig = Rig::new();
    assert_eq!(rig.run(199, Way::Down, up()), None);
    assert_eq!(rig.run(1, Way::Down, up()), Some(Way::Down));
    assert_eq!(rig.run(4_000, Way::Down, BETWEEN), Some(Way::Down));
    assert_eq!(rig.run(0, Way::Down, down()), None);
    assert_eq!(rig.run(60_000, Way::Down, down()), None);
    assert_eq!(rig.run(0, Way::Up, down()), Some(Way::Up));
    assert_eq!(rig.run(0, Way::Up, up()), None);
}

#[test]
fn it_pauses_before_it_turns_the_other_way() {
    for levels_before in [BETWEEN, up()] {
        let mut rig = Rig::new();
        rig.run(1_000, Way::Up, BETWEEN);
        rig.run(0, Way::Up, levels_before);
        assert_eq!(rig.run(199, Way::Down, BETWEEN), None);
        assert_eq!(rig.run(1, Way::Down, BETWEEN), Some(Way::Down));
    }
}

#[test]
fn a_barrier_that_is_lifted_is_lowered_again() {
    let mut rig = Rig::new();
    assert_eq!(rig.run(1_000, Way::Down, down()), None);
    assert_eq!(rig.run(0, Way::Down, BETWEEN), Some(Way::Down));
}

#[test]
fn a_jammed_motor_rests_and_tries_again() {
    let mut rig = Rig::new();
    assert_eq!(rig.run(10_199, Way::Down, BETWEEN), Some(Way::Down));
    assert_eq!(rig.run(1, Way::Down, BETWEEN), None);
    assert_eq!(rig.run(10_199, Way::Down, BETWEEN), None);
    assert_eq!(rig.run(1, Way::Down, BETWEEN), Some(Way::Down));
}

#[test]
fn a_rest_from_raising_does_not_delay_the_lowering() {
    let mut rig = Rig::new();
    assert_eq!(rig.run(17_000, Way::Up, BETWEEN), None);
    assert_eq!(rig.run(200, Way::Down, BETWEEN), Some(Way::Down));
}

#[test]
fn a_down_switch_that_sticks_does_not_stop_the_barrier_half_way() {
    let mut rig = Rig::new();
    let both = closed(&[input::GATE_UP, input::GATE_DOWN]);
    assert_eq!(rig.run(200, Way::Down, both), Some(Way::Down));
    assert_eq!(rig.run(4_999, Way::Down, down()), Some(Way::Down));
    assert_eq!(rig.run(1, Way::Down, down()), None);
}

#[test]
fn a_down_switch_that_has_not_opened_in_a_rise_proves_nothing_until_a_lowering_by_time() {
    let mut rig = Rig::new();
    assert_eq!(rig.run(2_000, Way::Up, down()), Some(Way::Up));
    assert_eq!(rig.motor.vouch_for(down()), down());
    assert_eq!(rig.run(0, Way::Down, down()), None);
    assert_eq!(rig.motor.vouch_for(down()), BETWEEN);
    assert_eq!(rig.run(5_199, Way::Down, down()), Some(Way::Down));
    assert_eq!(rig.motor.vouch_for(down()), BETWEEN);
    assert_eq!(rig.run(1, Way::Down, down()), None);
    assert_eq!(rig.motor.vouch_for(down()), down());
}

#[test]
fn one_that_has_opened_is_believed_when_it_closes_again() {
    let mut rig = Rig::new();
    rig.run(500, Way::Up, down());
    rig.run(500, Way::Up, BETWEEN);
    assert_eq!(rig.run(500, Way::Down, BETWEEN), Some(Way::Down));
    assert_eq!(rig.run(0, Way::Down, down()), None);
    assert_eq!(rig.motor.vouch_for(down()), down());
}
