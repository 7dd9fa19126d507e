//! The cab's sounder and its isolation switch.

use railcan_control::pins::{input, output};
use railcan_protocol::message::Reason;

use crate::railway::{Board, Railway};
use crate::system::System;

fn sounds(system: &System) -> bool {
    system.output(Board::Klv, output::SOUNDER)
}

#[test]
fn the_sounder_is_tested_with_the_lamps() {
    let mut system = System::start(Railway::standard());
    assert!(sounds(system.run(1_900)));
    assert!(!sounds(system.run(200)));
}

#[test]
fn it_beeps_for_the_alarm_and_is_steady_until_the_brake_has_stopped_the_train() {
    let mut system = System::unsignalled();
    // The limit is 36 km/h. A pulse each 10 ms is just that, and each 8 ms is 45 km/h.
    system.drive(2, 20).drive(10, 10);
    assert!(!sounds(&system));
    system.drive(5, 9);
    while !system.brake().alarm {
        system.pulse(1, 8);
    }
    let beeps = [(); 4].map(|()| {
        let heard = sounds(system.pulse(15, 8));
        system.pulse(16, 8);
        heard
    });
    assert_eq!(
        (beeps, system.reason()),
        ([true, false, true, false], Reason::None)
    );

    assert_eq!(system.drive(5, 7).reason(), Reason::Overspeed);
    assert_eq!([(); 4].map(|()| sounds(system.pulse(35, 7))), [true; 4]);
    assert!(!sounds(system.stand()));
}

#[test]
fn an_isolated_train_says_so_and_starts_braked_when_the_switch_is_put_back() {
    let mut railway = Railway::unsignalled();
    railway.klv.has_isolation = true;
    let mut system = System::ready_on(railway);
    assert!(system.brake().is_isolated());
    assert!(!sounds(system.drive(5, 20)));

    system.set(Board::Klv, input::IN_SERVICE, true).run(1);
    assert!(!system.brake().is_isolated());
    assert_eq!(system.reason(), Reason::StartUp);
    system.drive(1, 50).drive(1, 200);
    assert_eq!(system.release().reason(), Reason::None);

    system.set(Board::Klv, input::IN_SERVICE, false).run(1);
    assert!(system.release().brake().is_isolated());
}
