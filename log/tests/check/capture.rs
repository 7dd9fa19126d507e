//! A bad capture or site file is told from a bad railway, and is never a pass.

use super::*;

#[test]
fn what_is_wrong_with_the_capture_is_no_fault_and_a_hole_is_no_pass() {
    let site = site("demo");
    let whole = tram_with(&site, &[]);
    let timed = |time: &dyn Fn(f64) -> f64| {
        whole
            .iter()
            .map(|(at, line)| (time(*at), line.clone()))
            .collect()
    };
    let stepped = |by: f64| timed(&|at| if at < 40.0 { at } else { at + by });
    for (frames, words, passes) in [
        (without(&whole, 40.0..70.0), "a hole in the capture", false),
        // The tram is switched off in this one.
        (
            without(&whole, 60.0..whole[whole.len() - 1].0 - 4.0),
            "a hole in the capture",
            false,
        ),
        (
            without(&whole, 40.0..40.3),
            "too short for a time-out",
            true,
        ),
        (stepped(3_600.0), "steps forward", true),
        (stepped(-3_600.0), "steps back", true),
        (timed(&|at| at * 1.0015), "the log's clock is off", true),
    ] {
        let (items, summary) = check(&site, &frames);
        assert_eq!(causes(&items), [Cause::Capture], "{words}: {items:?}");
        assert!(
            items.iter().any(|item| item.text.contains(words)),
            "{words}: {items:?}"
        );
        assert_eq!(summary.cannot_tell().is_none(), passes, "{words}");
    }
    let mut damaged = whole.clone();
    damaged
        .iter_mut()
        .filter(|(_, line)| line.starts_with("can0 1C3"))
        .nth(99)
        .unwrap()
        .1 = "\0\0".into();
    assert_eq!(faults(&site, &damaged), []);
}

#[test]
fn a_dead_bus_is_told_from_a_node_that_fails_in_a_hole() {
    let site = site("demo");
    let dead = tram_with(
        &site,
        &[0, 1, 2, 3, 4].map(|node| (Fault::BusOff, node, 40..45)),
    );
    assert_eq!(faults(&site, &dead)[0].cause, Cause::Bus);
    for (fault, cause) in [(Fault::Crash, Cause::Restart), (Fault::Hang, Cause::Hang)] {
        let frames = without(&tram_with(&site, &[(fault, 1, 30..35)]), 25.0..45.3);
        assert_eq!(causes(&check(&site, &frames).0), [Cause::Capture, cause]);
    }
}

#[test]
fn a_log_with_no_hellos_or_a_stopped_clock_cannot_tell() {
    let site = site("demo");
    let whole = tram_with(&site, &[]);
    let stopped: Vec<_> = whole.iter().map(|(_, line)| (0.0, line.clone())).collect();
    let mut nameless = whole;
    nameless.retain(|(_, line)| !line.starts_with("can0 24"));
    for (frames, words) in [(stopped, "timestamps"), (nameless, "hellos")] {
        let summary = check(&site, &frames).1;
        assert!(
            summary.faults == 0 && summary.cannot_tell().unwrap().contains(words),
            "{summary:?}"
        );
    }
}

#[test]
fn a_wrong_site_file_is_told_from_corruption() {
    let (frames, mut other) = (
        simulate(&site("demo"), &tram(DrivingStyle::Careful), 1),
        site("demo"),
    );
    other.wire.digest ^= 1;
    let (items, summary) = check(&other, &frames);
    assert!(
        items.iter().all(|item| item.cause == Cause::OtherSite) && !items.is_empty(),
        "{items:?}"
    );
    assert!(summary.cannot_tell().unwrap().contains("another site file"));
    // Here other nodes send under the same identifiers.
    assert!(
        check(&site("park"), &frames)
            .0
            .iter()
            .all(|item| item.cause == Cause::OtherSite)
    );
}
