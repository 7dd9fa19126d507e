//! The `sensor-node` binary.

fn main() -> std::process::ExitCode {
    railcan_nodes::main(railcan_site::NodeKind::Sensor, std::env::args_os())
}
