//! The demo's nodes: the command that starts one, and the hidden subcommand that then runs it.

use std::ffi::OsString;
use std::fs::File;
use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use railcan_site::file::Word;
use railcan_site::{Endpoint, NodeKind, NodeSpec};
use rustix::process::{Signal, set_parent_process_death_signal};

/// What the commands of all nodes have in common.
pub struct NodeCommands<'a> {
    pub program: PathBuf,
    pub site_file: &'a Path,
    pub log_folder: &'a Path,
    pub bus: &'a Endpoint,
}

impl NodeCommands<'_> {
    pub fn command(&self, node: &NodeSpec, plant: SocketAddr) -> Command {
        let mut command = Command::new(&self.program);
        command
            .arg("node")
            .arg(node.kind.to_string())
            .arg("--site")
            .arg(self.site_file)
            .arg(format!("--name={}", node.name))
            .arg(format!("--bus={}", self.bus))
            .arg(format!("--plant={plant}"))
            .stdin(Stdio::null())
            .stderr(self.open_log(node));
        // Each has a process group of its own, so that Ctrl-C reaches only the demo, which ends it.
        command.process_group(0);
        command
    }

    fn open_log(&self, node: &NodeSpec) -> Stdio {
        let name = format!("{}-{}.log", node.kind, node.id);
        let path = self.log_folder.join(name);
        match File::options().create(true).append(true).open(path) {
            Ok(log) => log.into(),
            Err(_) => Stdio::null(),
        }
    }
}

/// A node as the demo's child. `cargo run` builds only this binary, so it must be able to be any
/// node.
#[derive(Debug, clap::Args)]
pub struct ChildNodeFlags {
    kind: Word<NodeKind>,
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    flags: Vec<OsString>,
}

impl ChildNodeFlags {
    pub fn run(self) -> ExitCode {
        // However the demo ends, this process ends with it.
        set_parent_process_death_signal(Some(Signal::KILL)).ok();
        let Word(kind) = self.kind;
        let name = format!("{kind}-node");
        // A list of processes then shows the name that the node's own binary has.
        std::fs::write("/proc/self/comm", &name).ok();
        let arguments = std::iter::once(name.into()).chain(self.flags);
        railcan_nodes::main(kind, arguments)
    }
}
