//! One channel of a PWM chip, through the kernel's files in `/sys/class/pwm`.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::thread::sleep;

use railcan_protocol::units::Duration;
use railcan_site::Servo;
use rustix::fs::{FlockOperation, flock};

const PWM_CLASS: &str = "/sys/class/pwm";
/// A servo takes a pulse this often. All channels of a PCA9685 must share one period.
pub(super) const PERIOD: Duration = Duration::millis(20);
/// udev gives a new channel's files to the group gpio only after a moment.
const TRIES_TO_OPEN: u32 = 40;
const PAUSE_BETWEEN_TRIES: std::time::Duration = std::time::Duration::from_millis(50);

/// Finds a servo's chip on this board and returns its folder, or says how to mend that.
pub fn find_pwm_chip(servo: &Servo) -> Result<PathBuf, String> {
    let mut known = Vec::new();
    for entry in fs::read_dir(PWM_CLASS).into_iter().flatten().flatten() {
        let folder = entry.path();
        let name = entry.file_name().to_string_lossy().into_owned();
        let device = device_of(&folder);
        if name.eq_ignore_ascii_case(&servo.chip) || device.eq_ignore_ascii_case(&servo.chip) {
            check_channel(servo, &folder)?;
            return Ok(folder);
        }
        known.push(format!("{name} (device {device})"));
    }
    if known.is_empty() {
        return Err(
            "this board has no PWM chip; add its overlay to /boot/firmware/config.txt, \
                    as /usr/share/railcan/network/config.txt shows"
                .into(),
        );
    }
    known.sort();
    Err(format!(
        "this board has no PWM chip {:?}; it has {}",
        servo.chip,
        known.join(", ")
    ))
}

/// A chip's number can change from boot to boot, but its device's name does not.
fn device_of(chip: &Path) -> String {
    let device = fs::read_link(chip.join("device")).unwrap_or_default();
    let name = device.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}

fn check_channel(servo: &Servo, chip: &Path) -> Result<(), String> {
    let text = fs::read_to_string(chip.join("npwm")).unwrap_or_default();
    let mut channels: u32 = text.trim().parse().unwrap_or_default();
    // The last channel of a PCA9685 stands for all sixteen others at once.
    let driver = fs::read_link(chip.join("device/driver")).unwrap_or_default();
    if driver.ends_with("pca9685-pwm") {
        channels = channels.saturating_sub(1);
    }
    if servo.channel < channels {
        return Ok(());
    }
    Err(format!(
        "{} has {channels} channels, numbered from 0, so it has no channel {}",
        servo.chip, servo.channel
    ))
}

/// A channel that sends pulses. It goes on doing so when this is dropped, or the process dies.
pub(super) struct PwmChannel {
    duty_cycle: File,
}

impl PwmChannel {
    /// Takes hold of a servo's channel, and sends it to its low end.
    pub fn open(servo: &Servo) -> Result<Self, String> {
        let chip = find_pwm_chip(servo)?;
        let folder = chip.join(format!("pwm{}", servo.channel));
        let unusable = |error: io::Error| {
            format!("cannot set up {servo}: {error}; check that this user is in the group gpio")
        };
        if !folder.exists() {
            fs::write(chip.join("export"), servo.channel.to_string()).map_err(unusable)?;
        }
        let duty_cycle = open_when_allowed(&folder.join("duty_cycle")).map_err(unusable)?;
        // The kernel lets any number of programs write to a channel.
        flock(&duty_cycle, FlockOperation::NonBlockingLockExclusive)
            .map_err(|_| format!("{servo} is in use by another railcan program; stop that"))?;
        let channel = Self { duty_cycle };
        channel.start(&folder, servo.low).map_err(unusable)?;
        Ok(channel)
    }

    /// On a chip behind an I2C bus this takes about a millisecond.
    pub fn set_pulse(&self, width: Duration) -> io::Result<()> {
        write_time(&self.duty_cycle, width)
    }

    /// The kernel refuses a pulse that is longer than the period, and a new channel's period is 0.
    fn start(&self, folder: &Path, width: Duration) -> io::Result<()> {
        write_time(&open_when_allowed(&folder.join("period"))?, PERIOD)?;
        self.set_pulse(width)?;
        open_when_allowed(&folder.join("enable"))?.write_all_at(b"1", 0)
    }
}

fn write_time(file: &File, time: Duration) -> io::Result<()> {
    let nanoseconds = time.as_micros() * 1_000;
    file.write_all_at(nanoseconds.to_string().as_bytes(), 0)
}

fn open_when_allowed(path: &Path) -> io::Result<File> {
    let open = || File::options().write(true).open(path);
    for _ in 1..TRIES_TO_OPEN {
        match open() {
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                sleep(PAUSE_BETWEEN_TRIES);
            }
            opened => return opened,
        }
    }
    open()
}
