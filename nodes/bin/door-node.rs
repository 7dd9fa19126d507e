//! The `door-node` binary.

fn main() -> std::process::ExitCode {
    railcan_nodes::main(railcan_site::NodeKind::Door, std::env::args_os())
}
