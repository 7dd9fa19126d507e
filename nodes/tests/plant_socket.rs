//! The text of the plant's socket, which the console shares.
#![cfg(test)]

use railcan_control::block::SectionId;
use railcan_control::input::Input;
use railcan_nodes::io::plant;
use railcan_protocol::units::Instant;

#[test]
fn a_sections_resets_are_read_as_they_were_written() {
    let at = Instant::micros(7);
    for section in SectionId::all() {
        for input in [Input::ResetSection(section), Input::WalkedSection(section)] {
            let mut line = Vec::new();
            plant::write(&mut line, at, input);
            assert_eq!(plant::parse(&line), Some((at, input)));
        }
    }
}

#[test]
fn a_section_that_no_node_has_is_refused() {
    assert_eq!(plant::parse(b"7 reset-section 16\n"), None);
}
