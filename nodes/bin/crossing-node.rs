//! The `crossing-node` binary.

fn main() -> std::process::ExitCode {
    railcan_nodes::main(railcan_nodes::site::NodeKind::Crossing, std::env::args_os())
}
