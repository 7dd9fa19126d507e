//! The kernel's simulated GPIO chip, with lines that are named as a Raspberry Pi's. Only the guest
//! has it.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

const CONFIG: &str = "/sys/kernel/config/gpio-sim/board";
const LINES: u8 = 28;

/// A chip with the lines GPIO0 to GPIO27, which is removed when this value is dropped.
///
/// A program that asks for a bias sets its line's level by that, so set inputs after it has started.
pub struct SimulatedChip {
    folder: PathBuf,
    /// They are kept open, so that two changes can come within microseconds.
    pulls: Vec<File>,
}

impl SimulatedChip {
    pub fn new() -> Self {
        let config = PathBuf::from(CONFIG);
        for line in 0..LINES {
            let folder = config.join(format!("bank0/line{line}"));
            fs::create_dir_all(&folder).unwrap();
            fs::write(folder.join("name"), format!("GPIO{line}")).unwrap();
        }
        fs::write(config.join("bank0/num_lines"), LINES.to_string()).unwrap();
        fs::write(config.join("live"), "1").unwrap();
        let named_in = |file: &str| {
            fs::read_to_string(config.join(file))
                .unwrap()
                .trim()
                .to_owned()
        };
        let folder = PathBuf::from("/sys/devices/platform")
            .join(named_in("dev_name"))
            .join(named_in("bank0/chip_name"));
        let pull = |line| {
            let path = folder.join(format!("sim_gpio{line}/pull"));
            File::options().write(true).open(path).unwrap()
        };
        let pulls = (0..LINES).map(pull).collect();
        Self { folder, pulls }
    }

    /// Puts a voltage on an input, or takes it off.
    pub fn set(&self, line: u8, is_high: bool) {
        let pull: &[u8] = if is_high { b"pull-up" } else { b"pull-down" };
        self.pulls[usize::from(line)].write_all_at(pull, 0).unwrap();
    }

    /// Whether a line has a voltage.
    pub fn get(&self, line: u8) -> bool {
        let value = fs::read(self.folder.join(format!("sim_gpio{line}/value"))).unwrap();
        value.starts_with(b"1")
    }
}

impl Drop for SimulatedChip {
    fn drop(&mut self) {
        self.pulls.clear();
        fs::write(PathBuf::from(CONFIG).join("live"), "0").ok();
    }
}
