//! Whether a CAN interface is set up as the site needs, and how its controller fares.

use std::process::Command;

use railcan_site::BusSpec;
use serde_json::Value;

use super::diagnosis::Diagnosis::{self, Fix, Well};

/// A longer transmit queue can hold old state for longer than any time-out.
const LONG_QUEUE: u64 = 200;
/// The bit rate may be off by one part in this many.
const BITRATE_TOLERANCE: i64 = 200;
/// The driver of CANable and candleLight adapters.
const USB_DRIVER: &str = "gs_usb";
/// The error count from which a CAN controller warns.
const WARNING_ERRORS: u64 = 96;
const NO_PARTNER: &str = "nobody acknowledges its frames. A site on one board needs no CAN, so remove \
                          `interface` from its [[bus]]. Otherwise check that another board is on the \
                          cable and up, at the same bit rate";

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

fn driver_of(interface: &str) -> Option<String> {
    let link = std::fs::read_link(format!("/sys/class/net/{interface}/device/driver")).ok()?;
    Some(link.file_name()?.to_string_lossy().into_owned())
}

fn examine_link(link: &Value, name: &str, bus: &BusSpec) -> Vec<Diagnosis> {
    let can = &link["linkinfo"]["info_data"];
    let Some(bitrate) = can["bittiming"]["bitrate"].as_i64() else {
        return vec![Well(format!(
            "{name} is up, and has no bit timing to check"
        ))];
    };
    let interface = CanInterface {
        name,
        bus,
        driver: driver_of(name),
        can,
    };
    vec![
        interface.examine_bitrate(bitrate),
        interface.examine_restart(),
        interface.examine_queue(link["txqlen"].as_u64().unwrap_or_default()),
        interface.examine_errors(),
    ]
}

/// A controller's own counts of errors, which some drivers do not pass on.
#[derive(Clone, Copy)]
struct ErrorCounts {
    sending: u64,
    receiving: u64,
}

impl ErrorCounts {
    fn of(can: &Value) -> Option<Self> {
        Some(Self {
            sending: can["berr_counter"]["tx"].as_u64()?,
            receiving: can["berr_counter"]["rx"].as_u64()?,
        })
    }

    fn are_low(self) -> bool {
        self.sending < WARNING_ERRORS && self.receiving < WARNING_ERRORS
    }

    /// Missing acknowledgements raise only the sending count, and only to error-passive.
    fn show_no_partner(self) -> bool {
        self.sending >= WARNING_ERRORS && self.receiving == 0
    }
}

/// An interface that has a real controller.
struct CanInterface<'a> {
    name: &'a str,
    bus: &'a BusSpec,
    driver: Option<String>,
    /// The part of `ip`'s answer that is about CAN.
    can: &'a Value,
}

impl CanInterface<'_> {
    fn command_to_set_up(&self) -> String {
        let name = self.name;
        let restart = if self.can_be_restarted() {
            " restart-ms 100"
        } else {
            ""
        };
        format!(
            "sudo ip link set {name} down && \
             sudo ip link set {name} up type can bitrate {}{restart}",
            self.bus.bitrate.0
        )
    }

    /// The kernel refuses `restart-ms` for a driver that cannot restart its controller.
    fn can_be_restarted(&self) -> bool {
        let limits = self.can["bittiming_const"]["name"].as_str();
        limits != Some(USB_DRIVER) && self.driver.as_deref() != Some(USB_DRIVER)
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
        } else if !self.can_be_restarted() {
            Well("the kernel cannot restart this adapter after bus-off; its firmware may".into())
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
        let counts = ErrorCounts::of(self.can);
        let seen = match counts {
            Some(ErrorCounts { sending, receiving }) => format!(
                "{} is {state}, with {sending} errors sending and {receiving} receiving",
                self.name
            ),
            None => format!("{} is {state}, and its driver counts no errors", self.name),
        };
        let wiring = self.wiring_advice();
        match (state, counts) {
            ("BUS-OFF", _) => Fix(format!(
                "{seen}: {wiring}. Then: {}",
                self.command_to_set_up()
            )),
            ("ERROR-ACTIVE", _) if counts.is_none_or(ErrorCounts::are_low) => Well(seen),
            (_, Some(counts)) if counts.show_no_partner() => Fix(format!("{seen}: {NO_PARTNER}")),
            // An MCP2515 that is alone comes to rest in these states. Other faults lead on to bus-off.
            ("ERROR-WARNING" | "ERROR-PASSIVE", None) => Fix(format!(
                "{seen}: most likely {NO_PARTNER}. If there is one, {wiring}"
            )),
            _ => Fix(format!("{seen}: {wiring}")),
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
        assert_cure(r#""tx": 0"#, r#""tx": 128"#, "nobody acknowledges");
    }

    #[test]
    fn a_lone_mcp2515_has_no_counts_and_is_told_that_nobody_acknowledges() {
        let mcp2515 = HEALTHY.replace(r#""berr_counter": {"tx": 0, "rx": 0},"#, "");
        assert_eq!(fixes(&mcp2515), Vec::<String>::new());
        for state in ["ERROR-WARNING", "ERROR-PASSIVE"] {
            let found = fixes(&mcp2515.replace("ERROR-ACTIVE", state));
            assert!(
                found[0].contains("most likely nobody acknowledges"),
                "{found:?}"
            );
            assert!(!found[0].contains("0 errors"), "{found:?}");
        }
    }

    #[test]
    fn a_gs_usb_adapter_is_never_asked_to_restart() {
        let usb = HEALTHY.replace(
            r#""restart_ms": 100"#,
            r#""restart_ms": 0, "bittiming_const": {"name": "gs_usb"}"#,
        );
        assert_eq!(fixes(&usb), Vec::<String>::new());
        let found = fixes(&usb.replace("250000", "125000"));
        assert!(found[0].ends_with("bitrate 250000"), "{found:?}");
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
