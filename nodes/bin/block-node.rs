//! The `block-node` binary.

fn main() -> std::process::ExitCode {
    railcan_nodes::main(railcan_site::NodeKind::Block, std::env::args_os())
}
