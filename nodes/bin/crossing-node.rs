//! The `crossing-node` binary.

fn main() -> std::process::ExitCode {
    railcan_nodes::main(railcan_site::NodeKind::Crossing, std::env::args_os())
}
