//! `railcan verify` on a line, as users run it.
#![cfg(test)]

mod common;

use common::commands::railcan;
use common::files::path;

#[test]
fn a_block_node_is_searched_and_its_bounds_are_stated() {
    let run = railcan(&[
        "verify",
        "--site",
        &path("tests/data/lone-circuit-loop.toml"),
    ]);
    run.assert_status(0);
    run.assert_prints("Block node box:");
    run.assert_prints("two trains, 8 sections");
    run.assert_prints("At block signals: There are two trains");
    run.assert_prints("A train that loses contact with the rails of \"circuit\"");
    run.assert_prints(
        "that was searched, but a track circuit under block signals can lose a train.",
    );
}
