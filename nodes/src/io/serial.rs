//! A tag reader on a serial device, which may be plugged in late or pulled out.

use std::io;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::task::{Context, Poll};
use std::thread::JoinHandle;

use railcan_control::input::Input;
use railcan_control::track::End;
use railcan_protocol::units::{Duration, Instant};
use rustix::fs::{Mode, OFlags};
use rustix::termios::{self, ControlModes, OptionalActions};
use tokio::io::unix::AsyncFd;

use crate::system::watch;

const RETRY: Duration = Duration::secs(1);

enum PortState {
    Closed {
        retry_at: Instant,
    },
    /// Opening a USB adapter takes long enough to delay a control step, so a thread does it.
    Opening(JoinHandle<io::Result<OwnedFd>>),
    Open(AsyncFd<OwnedFd>),
}

pub(crate) struct ReaderPort {
    path: PathBuf,
    baud: u32,
    end: End,
    state: PortState,
    /// The log has said that the reader is out of reach, and says so only once.
    warned: bool,
}

impl ReaderPort {
    pub fn new(path: &Path, baud: u32, end: End) -> Self {
        Self {
            path: path.into(),
            baud,
            end,
            state: PortState::Closed {
                retry_at: Instant::LONG_AGO,
            },
            warned: false,
        }
    }

    pub fn poll(
        &mut self,
        cx: &mut Context<'_>,
        now: Instant,
        take: &mut impl FnMut(Instant, Input),
    ) {
        let result = self.connect(now).and_then(|()| self.read(cx, now, take));
        let Err(error) = result else {
            return;
        };
        self.state = PortState::Closed {
            retry_at: now + RETRY,
        };
        if !self.warned {
            self.warned = true;
            let path = self.path.display();
            tracing::warn!("cannot read tags from {path}: {error}; trying again each second");
        }
    }

    /// Takes the next step towards an open device, if one can be taken now.
    fn connect(&mut self, now: Instant) -> io::Result<()> {
        let state = std::mem::replace(&mut self.state, PortState::Closed { retry_at: now });
        self.state = match state {
            PortState::Closed { retry_at } if now >= retry_at => {
                let path = self.path.clone();
                let baud = self.baud;
                PortState::Opening(std::thread::Builder::new().spawn(move || open(&path, baud))?)
            }
            PortState::Opening(thread) if thread.is_finished() => {
                let opened = thread.join().map_err(|_| io::ErrorKind::Other)?;
                let device = watch(opened?)?;
                self.warned = false;
                tracing::info!("reading tags from {}", self.path.display());
                PortState::Open(device)
            }
            unchanged => unchanged,
        };
        Ok(())
    }

    fn read(
        &self,
        cx: &mut Context<'_>,
        now: Instant,
        take: &mut impl FnMut(Instant, Input),
    ) -> io::Result<()> {
        let PortState::Open(device) = &self.state else {
            return Ok(());
        };
        while let Poll::Ready(ready) = device.poll_read_ready(cx) {
            let mut bytes = [0; 64];
            let read = ready?.try_io(|device| Ok(rustix::io::read(device, &mut bytes)?));
            let count = match read {
                Ok(count) => count?,
                Err(_would_block) => continue,
            };
            if count == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            for &byte in &bytes[..count] {
                take(now, Input::Reader(self.end, byte));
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
