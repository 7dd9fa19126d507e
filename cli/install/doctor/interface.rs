//! Whether a CAN interface is set up as the site needs, and how its controller fares.

use std::process::Command;

use railcan_site::BusSpec;
use serde_json::Value;

use super::diagnosis::Diagnosis::{self, Fix, Well};

/// A longer transmit queue can hold old state for longer than any time-out.
const LONG_QUEUE: u64 = 200;
/// The bit rate may be off by one part in this many.
const BITRATE_TOLERANCE: i64 = 200;
/// The error count from which a CAN controller warns.
const WARNING_ERRORS: u64 = 96;

pub fn examine(name: &str, bus: &BusSpec) -> Vec<Diagnosis> {
    match ask_ip(name) {
        Some(link) => examine_link(&link, name, bus),
        None => vec![Fix("cannot run `ip`; install iproute2".into())],
    }
}

/// What `ip -json -details link` says of an interface.
fn ask_ip(name: &str) -> Option<Value> {
    let arguments = ["-json", "-details", "link", "show", "dev", name];
    let run = |program| Command::new(program).args(arguments).output();
    // An ordinary user's path may lack /sbin.
    let output = run("ip").or_else(|_| run("/sbin/ip")).ok()?;
    let mut links: Value = serde_json::from_slice(&output.stdout).ok()?;
    Some(links[0].take())
}

fn examine_link(link: &Value, name: &str, bus: &BusSpec) -> Vec<Diagnosis> {
    let can = &link["linkinfo"]["info_data"];
    let Some(bitrate) = can["bittiming"]["bitrate"].as_i64() else {
        return vec![Well(format!(
            "{name} is up, and has no bit timing to check"
        ))];
    };
    let interface = CanInterface { name, bus, can };
    vec![
        interface.examine_bitrate(bitrate),
        interface.examine_restart(),
        interface.examine_queue(link["txqlen"].as_u64().unwrap_or_default()),
        interface.examine_errors(),
    ]
}

/// An interface that has a real controller.
struct CanInterface<'a> {
    name: &'a str,
    bus: &'a BusSpec,
    /// The part of `ip`'s answer that is about CAN.
    can: &'a Value,
}

impl CanInterface<'_> {
    fn command_to_set_up(&self) -> String {
        let name = self.name;
        format!(
            "sudo ip link set {name} down && \
             sudo ip link set {name} up type can bitrate {} restart-ms 100",
            self.bus.bitrate.0
        )
    }

    fn examine_bitrate(&self, bitrate: i64) -> Diagnosis {
        let name = self.name;
        let wanted = self.bus.bitrate;
        if (bitrate - wanted.0).abs() * BITRATE_TOLERANCE <= wanted.0 {
            Well(format!("{name} is up at {wanted}"))
        } else {
            let cure = self.command_to_set_up();
            Fix(format!(
                "{name} runs at {bitrate} bit/s, not {wanted}: {cure}"
            ))
        }
    }

    fn examine_restart(&self) -> Diagnosis {
        if self.can["restart_ms"].as_u64().unwrap_or_default() > 0 {
            Well("it restarts after bus-off".into())
        } else {
            let cure = self.command_to_set_up();
            Fix(format!("it would stay bus-off: {cure}"))
        }
    }

    fn examine_queue(&self, frames: u64) -> Diagnosis {
        let needed = u64::from(self.bus.queue);
        if (needed..=LONG_QUEUE.max(needed)).contains(&frames) {
            Well(format!("its queue holds {frames} frames"))
        } else {
            Fix(format!(
                "its queue holds {frames} frames; too few lose state, and too many keep it until \
                 it is stale: sudo ip link set {} txqueuelen {needed}",
                self.name
            ))
        }
    }

    fn examine_errors(&self) -> Diagnosis {
        let state = self.can["state"].as_str().unwrap_or("in no known state");
        let sending = self.can["berr_counter"]["tx"].as_u64().unwrap_or_default();
        let receiving = self.can["berr_counter"]["rx"].as_u64().unwrap_or_default();
        let errors = format!(
            "{} is {state}, with {sending} errors sending and {receiving} receiving",
            self.name
        );
        if state == "ERROR-ACTIVE" && sending < WARNING_ERRORS && receiving < WARNING_ERRORS {
            Well(errors)
        } else if state == "BUS-OFF" {
            let cure = self.command_to_set_up();
            Fix(format!("{errors}: {}. Then: {cure}", self.wiring_advice()))
        } else if sending >= WARNING_ERRORS && receiving == 0 {
            // Missing acknowledgements raise only the sending count, and only to error-passive.
            Fix(format!(
                "{errors}: no partner acknowledges; check that another board is on the cable and \
                 up, at the same bit rate"
            ))
        } else {
            Fix(format!("{errors}: {}", self.wiring_advice()))
        }
    }

    fn wiring_advice(&self) -> String {
        let clock = self.can["clock"].as_u64().unwrap_or_default();
        format!(
            "check for 60 ohms between CAN_H and CAN_L with the power off, that all boards have \
             one bit rate, and that the overlay's oscillator is the crystal on the HAT (this one \
             clocks its controller at {clock} Hz; an MCP2515 halves its crystal)"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEALTHY: &str = r#"{
        "linkinfo": {"info_data": {
            "state": "ERROR-ACTIVE",
            "berr_counter": {"tx": 0, "rx": 0},
            "restart_ms": 100,
            "bittiming": {"bitrate": 250000},
            "clock": 8000000
        }},
        "txqlen": 10
    }"#;

    fn fixes(link: &str) -> Vec<String> {
        let diagnoses = examine_link(&link.parse().unwrap(), "can0", &BusSpec::default());
        let fix = |diagnosis| match diagnosis {
            Fix(text) => Some(text),
            Well(_) | Diagnosis::Caveat(_) => None,
        };
        diagnoses.into_iter().filter_map(fix).collect()
    }

    /// With one change, the healthy interface needs one fix, which says `cure`.
    #[track_caller]
    fn assert_cure(from: &str, to: &str, cure: &str) {
        let found = fixes(&HEALTHY.replace(from, to));
        assert_eq!(found.len(), 1, "{found:?}");
        assert!(found[0].contains(cure), "{found:?}");
    }

    #[test]
    fn a_healthy_interface_needs_no_fix() {
        assert_eq!(fixes(HEALTHY), Vec::<String>::new());
    }

    #[test]
    fn a_wrong_bit_rate_is_cured_by_setting_the_interface_up_again() {
        let cure = "runs at 125000 bit/s, not 250 kbit/s: sudo ip link set can0 down";
        assert_cure("250000", "125000", cure);
    }

    #[test]
    fn an_interface_must_restart_after_bus_off() {
        assert_cure(r#"ms": 100"#, r#"ms": 0"#, "would stay bus-off");
    }

    #[test]
    fn a_long_queue_is_cut_to_the_sites() {
        assert_cure(r#""txqlen": 10"#, r#""txqlen": 1000"#, "txqueuelen 10");
    }

    #[test]
    fn errors_only_in_sending_mean_that_no_partner_acknowledges() {
        assert_cure(r#""tx": 0"#, r#""tx": 128"#, "no partner acknowledges");
    }

    #[test]
    fn errors_in_receiving_point_to_the_wiring() {
        assert_cure(r#""rx": 0"#, r#""rx": 130"#, "60 ohms");
    }

    #[test]
    fn bus_off_points_to_the_crystal() {
        assert_cure("ERROR-ACTIVE", "BUS-OFF", "crystal");
    }
}
