//! The `klv-node` binary.

fn main() -> std::process::ExitCode {
    railcan_nodes::main(railcan_site::NodeKind::Klv, std::env::args_os())
}
