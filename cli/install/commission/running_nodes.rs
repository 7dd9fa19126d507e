//! Whether a node runs on this board. A node that has only servos holds no GPIO line, so the
//! kernel alone would not keep two programs from driving them.

use std::fs;

use anyhow::{Context, Result, bail};
use railcan_site::{Site, find};

/// Fails if a process runs as one of the nodes in these positions.
pub fn refuse_any(site: &Site, nodes: &[usize]) -> Result<()> {
    let processes = fs::read_dir("/proc").context("cannot see in /proc whether a node runs")?;
    for process in processes.flatten() {
        // Most of what cannot be read is no process, and the rest has just ended.
        let read = |file| fs::read(process.path().join(file)).unwrap_or_default();
        let program = read("comm");
        for node in nodes.iter().map(|&node| &site.nodes[node]) {
            let is_of_its_kind = program == format!("{}-node\n", node.kind).as_bytes();
            if is_of_its_kind && is_named(&String::from_utf8_lossy(&read("cmdline")), &node.name) {
                bail!(
                    "the node {:?} runs on this board, as process {}; take the railway out of \
                     use, and stop it first: sudo systemctl stop 'railcan-{}@*'",
                    node.name,
                    process.file_name().display(),
                    node.kind
                );
            }
        }
    }
    Ok(())
}

fn is_named(command_line: &str, node_name: &String) -> bool {
    let mut words = command_line.split('\0');
    while let Some(word) = words.next() {
        let name = match word {
            "--name" => words.next(),
            _ => word.strip_prefix("--name="),
        };
        if let Some(name) = name {
            return find("node", name, [node_name]).is_ok();
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_found_however_it_is_written() {
        let node = "Mill lane".to_owned();
        assert!(is_named(
            "crossing-node\0--name\0mill LANE\0--wait\0",
            &node
        ));
        assert!(is_named(
            "railcan\0node\0crossing\0--name=Mill lane\0",
            &node
        ));
        assert!(!is_named(
            "crossing-node\0--site\0Mill lane\0--name\0drive\0",
            &node
        ));
        assert!(!is_named("crossing-node\0--name", &node));
    }
}
