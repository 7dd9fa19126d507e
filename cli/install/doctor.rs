//! `railcan doctor`: checks a board against a site file, and says how to mend each finding. It sends nothing.

use std::process::Command;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Error, Result};
use railcan_log::listen::{Hearing, Listener, Verdict};
use railcan_log::read::Logs;
use railcan_nodes::io::find_line;
use railcan_site::Endpoint;
use railcan_site::budget::Budget;
use railcan_site::{self as site, BusSpec, NodeSpec, Site};
use serde_json::Value;

use crate::shared::site_flag::SiteFlag;
use crate::shared::tap::Tap;

/// A longer transmit queue can hold old state for longer than any time-out.
const LONG_QUEUE: u64 = 200;

#[derive(Debug, clap::Args)]
pub struct Flags {
    #[command(flatten)]
    site: SiteFlag,
    /// A node that runs on this board, whose pins are to be checked; may be repeated
    #[arg(long, value_name = "NODE")]
    name: Vec<String>,
    /// Check this bus [default: that of the first node named, or else the site's first]
    #[arg(long)]
    bus: Option<Endpoint>,
}

/// What is well, or else what is wrong and how to mend it.
type Finding = std::result::Result<String, String>;

fn finding(well: bool, good: impl Into<String>, bad: impl Into<String>) -> Finding {
    if well {
        Ok(good.into())
    } else {
        Err(bad.into())
    }
}

impl Flags {
    pub fn run(self) -> crate::Verdict {
        let site = self.site.load()?;
        let find = |name: &String| Ok(&site.nodes[site.node_named(name).map_err(Error::msg)?]);
        let nodes = self
            .name
            .iter()
            .map(find)
            .collect::<Result<Vec<&NodeSpec>>>()?;
        let bus = &site.buses[nodes.first().map_or(0, |node| node.bus)];
        let (endpoint, mut well) = (self.bus.as_ref().unwrap_or(&bus.endpoint), true);
        let mut tell = |topic: &str, findings: Vec<Finding>| {
            for finding in findings {
                well &= finding.is_ok();
                println!(
                    "{:<5}{topic:<12}{}",
                    if finding.is_ok() { "ok" } else { "FIX" },
                    finding.unwrap_or_else(|bad| bad)
                );
            }
        };
        tell(
            "site",
            vec![Budget::of(&site).require().map(|()| {
                format!(
                    "{} meets its deadlines; its digest is {:06X}",
                    site.name, site.wire.digest
                )
            })],
        );
        match railcan_nodes::bus::check(endpoint, bus.bitrate) {
            Err(remedy) => tell("interface", vec![Err(remedy)]),
            Ok(()) => {
                if let Endpoint::Interface(name) = endpoint {
                    tell(
                        "interface",
                        describe(name).map_or_else(
                            || vec![Err("cannot run `ip`; install iproute2".into())],
                            |link| interface(&link, name, bus),
                        ),
                    );
                }
                tell("peers", peers(&site, endpoint));
            }
        }
        nodes.iter().for_each(|node| tell("pins", pins(node)));
        tell("scheduling", vec![scheduling(&site)]);
        if nodes.is_empty() {
            eprintln!("No pins were checked: name this board's nodes with --name.");
        }
        Ok(well)
    }
}

fn describe(name: &str) -> Option<Value> {
    let ip = |program| {
        Command::new(program)
            .args(["-json", "-details", "link", "show", "dev", name])
            .output()
            .ok()
    };
    Some(
        serde_json::from_slice::<Value>(&ip("ip").or_else(|| ip("/sbin/ip"))?.stdout).ok()?[0]
            .take(),
    )
}

/// What `ip -json -details link` says of an interface.
fn interface(link: &Value, name: &str, bus: &BusSpec) -> Vec<Finding> {
    let (can, queue) = (
        &link["linkinfo"]["info_data"],
        link["txqlen"].as_u64().unwrap_or_default(),
    );
    let Some(bitrate) = can["bittiming"]["bitrate"].as_i64() else {
        return vec![Ok(format!("{name} is up, and has no bit timing to check"))];
    };
    let cure = format!(
        "sudo ip link set {name} down && sudo ip link set {name} up type can bitrate {} restart-ms 100",
        bus.bitrate.0
    );
    let [sending, receiving] =
        ["tx", "rx"].map(|way| can["berr_counter"][way].as_u64().unwrap_or_default());
    let (state, clock) = (
        can["state"].as_str().unwrap_or("in no known state"),
        can["clock"].as_u64().unwrap_or_default(),
    );
    let errors =
        format!("{name} is {state}, with {sending} errors sending and {receiving} receiving");
    let wiring = format!(
        "check for 60 ohms between CAN_H and CAN_L with the power off, that all boards have one bit rate, and that the \
         overlay's oscillator is the crystal on the HAT (this one clocks its controller at {clock} Hz; an MCP2515 halves its crystal)"
    );
    vec![
        finding(
            (bitrate - bus.bitrate.0).abs() * 200 <= bus.bitrate.0,
            format!("{name} is up at {}", bus.bitrate),
            format!(
                "{name} runs at {bitrate} bit/s, not {}: {cure}",
                bus.bitrate
            ),
        ),
        finding(
            can["restart_ms"].as_u64() > Some(0),
            "it restarts after bus-off",
            format!("it would stay bus-off: {cure}"),
        ),
        finding(
            (bus.queue.into()..=LONG_QUEUE.max(bus.queue.into())).contains(&queue),
            format!("its queue holds {queue} frames"),
            format!(
                "its queue holds {queue} frames; too few lose state, and too many keep it until it is stale: sudo ip link set {name} txqueuelen {}",
                bus.queue
            ),
        ),
        match (state, sending, receiving) {
            ("ERROR-ACTIVE", ..96, ..96) => Ok(errors),
            ("BUS-OFF", ..) => Err(format!("{errors}: {wiring}. Then: {cure}")),
            // Missing acknowledgements raise only the sending count, and only as far as error-passive.
            (_, 96.., 0) => Err(format!(
                "{errors}: no partner acknowledges; check that another board is on the cable and up, at the same bit rate"
            )),
            _ => Err(format!("{errors}: {wiring}")),
        },
    ]
}

fn peers(site: &Site, endpoint: &Endpoint) -> Vec<Finding> {
    let ((sender, entries), tap) = (mpsc::sync_channel(1_024), Tap::new(endpoint));
    std::thread::spawn(move || {
        let mut logs = Logs::default();
        logs.add("the bus", tap, None).ok()?;
        std::iter::from_fn(|| logs.next(&mut || {}).ok()?)
            .try_for_each(|entry| sender.send(entry))
            .ok()
    });
    let (mut listener, mut verdicts) = (Listener::new(site), vec![Vec::new(); site.nodes.len()]);
    let end = Instant::now() + Duration::from_secs_f64(site.timing.challenge.value() * 3.0);
    while let Some(Ok(entry)) = end
        .checked_duration_since(Instant::now())
        .map(|left| entries.recv_timeout(left))
    {
        if let Hearing {
            verdict,
            ours: Some(ours),
        } = listener.hear(&entry)
        {
            verdicts[ours.node].push(verdict);
        }
    }
    let heard = |train| {
        site.nodes
            .iter()
            .zip(&verdicts)
            .any(|(node, verdicts)| node.train == train && !verdicts.is_empty())
    };
    let judge = |(index, (node, verdicts)): (usize, (&NodeSpec, &Vec<Verdict>))| match (
        listener.stranger(index),
        &node.name,
    ) {
        (Some(digest), name) => Err(format!(
            "{name} has another site file, with digest {digest:06X}; copy one file to every board, and restart the nodes"
        )),
        (None, name) if verdicts.contains(&Verdict::OtherBoot) => {
            Err(format!("two boards run as {name}; stop one"))
        }
        (None, name) if verdicts.contains(&Verdict::Ok) => Ok(format!("{name} is heard")),
        (None, name) if node.train.is_some() && !heard(node.train) => Ok(format!(
            "{name} is not heard, nor any of its train, which may be off"
        )),
        (None, name) => Err(format!(
            "{name} is not heard on {endpoint}; check that it runs, and that it is on this bus"
        )),
    };
    site.nodes
        .iter()
        .zip(&verdicts)
        .enumerate()
        .map(judge)
        .collect()
}

fn pins(node: &NodeSpec) -> Vec<Finding> {
    let wired = node
        .inputs
        .iter()
        .chain(&node.outputs)
        .filter_map(|terminal| Some((&terminal.name, terminal.line.as_ref()?)));
    let line = |(name, line)| match find_line(line) {
        Err(remedy) => Err(format!("{name}: {remedy}")),
        Ok(found)
            if found.info.used && found.info.consumer != format!("railcan node {}", node.id) =>
        {
            Err(format!(
                "{name}: its line is in use by {}; stop that, or choose another line",
                found.info.consumer
            ))
        }
        Ok(found) => Ok(format!(
            "{name} is line {} of {}",
            found.info.offset,
            found.chip.display()
        )),
    };
    let mut findings: Vec<_> = wired.map(line).collect();
    if findings.is_empty() {
        let names = |terminals: &[site::Terminal]| {
            terminals
                .iter()
                .map(|terminal| terminal.name.as_str())
                .collect::<Vec<_>>()
                .join(", ")
        };
        findings.push(Err(format!(
            "{} has no pins; give it [node.inputs] ({}) and [node.outputs] ({})",
            node.name,
            names(&node.inputs),
            names(&node.outputs)
        )));
    }
    for path in node.readers.values().flatten() {
        let readable = rustix::fs::access(path, rustix::fs::Access::READ_OK);
        let remedy = |error| {
            format!(
                "{}: {error}; check that the reader is plugged in, and that this user is in the group dialout",
                path.display()
            )
        };
        findings.push(
            readable
                .map(|()| format!("{} can be read", path.display()))
                .map_err(remedy),
        );
    }
    let persists = |driver| {
        std::fs::read_to_string(format!(
            "/sys/module/{driver}/parameters/persist_gpio_outputs"
        ))
        .is_ok_and(|value| value.trim() == "Y")
    };
    if ["pinctrl_bcm2835", "pinctrl_rp1"].into_iter().any(persists) {
        findings.push(Err("this kernel keeps driving an output after its process dies; add dtparam=strict_gpiod to config.txt".into()));
    }
    findings
}

/// How late this board wakes a sleeper of this process's priority.
fn scheduling(site: &Site) -> Finding {
    let nap = Duration::from_millis(1);
    let lateness = |_| {
        let start = Instant::now();
        std::thread::sleep(nap);
        start.elapsed().saturating_sub(nap)
    };
    let worst = (0..1_000)
        .map(lateness)
        .max()
        .unwrap_or_default()
        .as_secs_f64();
    let measured = format!(
        "the latest of 1,000 wake-ups was {:.2} ms late, and the site allows {:.2} ms",
        worst * 1e3,
        site.latency.value() * 1e3
    );
    let remedy = "the packaged nodes run at real-time priority, so try `sudo chrt -f 50 railcan doctor`; if that is no better, \
                  unload the board or raise `latency` in [link]";
    finding(
        worst <= site.latency.value(),
        &measured,
        format!("{measured}; {remedy}"),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interfaces_faults_are_named_with_their_cures() {
        for (from, to, cure) in [
            (
                "250000",
                "125000",
                "runs at 125000 bit/s, not 250 kbit/s: sudo ip link set can0 down",
            ),
            ("100,", "0,", "would stay bus-off"),
            (":10}", ":1000}", "txqueuelen 10"),
            ("\"tx\":0", "\"tx\":128", "no partner acknowledges"),
            ("\"rx\":0", "\"rx\":130", "60 ohms"),
            ("ERROR-ACTIVE", "BUS-OFF", "crystal"),
        ] {
            let link = r#"{"linkinfo": {"info_data": {"state": "ERROR-ACTIVE", "berr_counter": {"tx":0, "rx":0}, "restart_ms": 100,
                "bittiming": {"bitrate": 250000}, "clock": 8000000}}, "txqlen":10}"#;
            let wrong = |text: &str| {
                interface(&text.parse().unwrap(), "can0", &BusSpec::default())
                    .into_iter()
                    .filter_map(Finding::err)
                    .collect::<Vec<_>>()
            };
            let found = wrong(&link.replace(from, to));
            assert!(
                wrong(link).is_empty() && found.len() == 1 && found[0].contains(cure),
                "{found:?}"
            );
        }
    }
}
