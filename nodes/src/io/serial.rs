//! A tag reader on a serial device, which may be plugged in late or pulled out.

use std::io;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::task::{Context, Poll};

use railcan_control::node::Input;
use railcan_control::sensor::End;
use railcan_protocol::units::{Duration, Instant};
use rustix::fs::{Mode, OFlags};
use rustix::termios::{self, ControlModes, OptionalActions};
use tokio::io::unix::AsyncFd;

const RETRY: Duration = Duration::secs(1);

pub(super) struct Port {
    path: PathBuf,
    baud: u32,
    end: End,
    device: Option<AsyncFd<OwnedFd>>,
    /// Opening a USB adapter takes long enough to delay a control step, so a thread does it.
    opening: Option<std::thread::JoinHandle<io::Result<OwnedFd>>>,
    retry_at: Instant,
    warned: bool,
}

impl Port {
    pub fn new(path: &Path, baud: u32, end: End) -> Self {
        Self {
            path: path.into(),
            baud,
            end,
            device: None,
            opening: None,
            retry_at: Instant::LONG_AGO,
            warned: false,
        }
    }

    pub fn poll(
        &mut self,
        cx: &mut Context<'_>,
        now: Instant,
        take: &mut impl FnMut(Instant, Input),
    ) {
        if let Err(error) = self.read(cx, now, take) {
            (self.device, self.retry_at) = (None, now + RETRY);
            if !std::mem::replace(&mut self.warned, true) {
                tracing::warn!(
                    "cannot read tags from {}: {error}; trying again each second",
                    self.path.display()
                );
            }
        }
    }

    fn read(
        &mut self,
        cx: &mut Context<'_>,
        now: Instant,
        take: &mut impl FnMut(Instant, Input),
    ) -> io::Result<()> {
        if let Some(opened) = self.opening.take_if(|thread| thread.is_finished()) {
            let device = opened.join().map_err(|_| io::ErrorKind::Other)??;
            (self.device, self.warned) = (Some(crate::watch(device)?), false);
            tracing::info!("reading tags from {}", self.path.display());
        }
        let Some(device) = &self.device else {
            if self.opening.is_none() && now >= self.retry_at {
                let (path, baud) = (self.path.clone(), self.baud);
                self.opening = Some(std::thread::Builder::new().spawn(move || open(&path, baud))?);
            }
            return Ok(());
        };
        while let Poll::Ready(ready) = device.poll_read_ready(cx) {
            let mut bytes = [0; 64];
            let Ok(count) = ready?.try_io(|device| Ok(rustix::io::read(device, &mut bytes)?))
            else {
                continue;
            };
            match count? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                count => bytes[..count]
                    .iter()
                    .for_each(|&byte| take(now, Input::Reader(self.end, byte))),
            }
        }
        Ok(())
    }
}

fn open(path: &Path, baud: u32) -> io::Result<OwnedFd> {
    let flags = OFlags::RDONLY | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let device = rustix::fs::open(path, flags, Mode::empty())?;
    let mut settings = termios::tcgetattr(&device)?;
    settings.make_raw();
    settings.control_modes |= ControlModes::CLOCAL | ControlModes::CREAD;
    settings.set_speed(baud)?;
    // Flushing drops tags that were read before now, at places unknown.
    termios::tcsetattr(&device, OptionalActions::Flush, &settings)?;
    Ok(device)
}
