//! A SocketCAN interface.

use std::io;
use std::task::{Context, Poll};

use embedded_can::{Frame as _, Id};
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Frame;
use railcan_site::file::Bitrate;
use rustix::io::Errno;
use socketcan::{CanError, CanFrame, CanSocket, Socket, SocketOptions};
use tokio::io::unix::AsyncFd;

use super::can_filter::{self, FilterRenewer};
use crate::system::{now, watch};

const RETRY: Duration = Duration::millis(200);
/// The least time between two warnings of a full queue or of bus-off.
const QUIET: Duration = Duration::secs(10);
/// `CAN_ERR_BUSOFF`.
const BUS_OFF: u32 = 0x40;

pub(super) fn open(name: &str, only: Option<&[Id]>) -> io::Result<CanSocket> {
    let socket = CanSocket::open(name)?;
    // Binding to an interface that is down succeeds, and leaves the error on the socket.
    if let Some(error) = socket.as_raw_socket().take_error()? {
        return Err(error);
    }
    if let Some(ids) = only {
        can_filter::set(&socket, ids)?;
    }
    socket.set_error_filter(BUS_OFF)?;
    socket.set_nonblocking(true)?;
    Ok(socket)
}

pub(super) fn remedy(name: &str, bitrate: Bitrate, error: &io::Error) -> String {
    let virtual_bus = name.starts_with("vcan");
    let add = if virtual_bus {
        format!("sudo ip link add {name} type vcan && ")
    } else {
        String::new()
    };
    let up = match virtual_bus {
        true => format!("sudo ip link set {name} up"),
        false => format!(
            "sudo ip link set {name} up type can bitrate {} restart-ms 100 (leave out restart-ms \
             100 for a USB adapter that refuses it)",
            bitrate.0
        ),
    };
    match Errno::from_io_error(error) {
        Some(Errno::NETDOWN) => format!("the interface {name} is down; bring it up with: {up}"),
        Some(Errno::NODEV) if virtual_bus => {
            format!("there is no interface {name}; make it with: {add}{up}")
        }
        Some(Errno::NODEV) => format!(
            "there is no CAN interface {name}; `ip link show type can` lists them. Check the \
             adapter and its overlay, then: {up}"
        ),
        _ => format!(
            "cannot open {name}: {error}; if this kernel has no CAN, use `railcan bus`, or else \
             try: {add}{up}"
        ),
    }
}

pub(super) struct Interface {
    name: String,
    bitrate: Bitrate,
    only: Option<Vec<Id>>,
    /// Only an interface with a filter has one.
    renewer: Option<FilterRenewer>,
    socket: Option<AsyncFd<CanSocket>>,
    retry_at: Instant,
    lost: bool,
    warned: Instant,
}

impl Interface {
    pub fn new(name: &str, bitrate: Bitrate, only: Option<Vec<Id>>) -> io::Result<Self> {
        let renewer = match only {
            Some(_) => Some(FilterRenewer::start()?),
            None => None,
        };
        let never = Instant::LONG_AGO;
        Ok(Self {
            name: name.into(),
            bitrate,
            only,
            renewer,
            socket: None,
            retry_at: never,
            lost: false,
            warned: never,
        })
    }

    /// A socket that cannot be given its new filter is closed, and gets it when it is opened again.
    pub fn renew_filter(&mut self, ids: Vec<Id>) {
        let Some(renewer) = &self.renewer else {
            return;
        };
        self.only = Some(ids.clone());
        if let Some(socket) = &self.socket
            && let Err(error) = renewer.renew(socket.get_ref(), ids)
        {
            self.lose(&error);
        }
    }

    /// The caller's own deadlines are what bring it back here to retry a lost interface.
    pub fn poll(&mut self, cx: &mut Context<'_>, mut take: impl FnMut(Frame)) {
        if self.socket.is_none() && now() >= self.retry_at {
            let socket = open(&self.name, self.only.as_deref());
            match socket.and_then(watch) {
                Ok(socket) => self.socket = Some(socket),
                Err(error) => return self.lose(&error),
            }
            if self.lost {
                self.lost = false;
                tracing::info!("{} is back", self.name);
            }
        }
        // In a flood tokio's budget ends this loop, and wakes the task again after the step.
        while let Some(Poll::Ready(ready)) = self
            .socket
            .as_ref()
            .map(|socket| socket.poll_read_ready(cx))
        {
            match ready.map(|mut ready| ready.try_io(|socket| socket.get_ref().read_frame())) {
                Ok(Ok(Ok(frame))) => self.receive(frame, &mut take),
                Ok(Ok(Err(error))) | Err(error) => self.lose(&error),
                Ok(Err(_would_block)) => {}
            }
        }
    }

    fn receive(&mut self, frame: CanFrame, take: &mut impl FnMut(Frame)) {
        let frame = match frame {
            CanFrame::Data(frame) => Frame::new(frame.id(), frame.data()),
            CanFrame::Remote(frame) => Frame::new_remote(frame.id(), frame.dlc()),
            CanFrame::Error(frame) => {
                if matches!(frame.into_error(), CanError::BusOff) {
                    self.warn(
                        "has gone bus-off; check wiring and termination. If it stays mute, take \
                         it down and up",
                    );
                }
                None
            }
        };
        if let Some(frame) = frame {
            take(frame);
        }
    }

    pub fn send(&mut self, frame: Frame) -> bool {
        let (Some(socket), Some(frame)) = (&self.socket, CanFrame::new(frame.id(), frame.data()))
        else {
            return false;
        };
        let Err(error) = socket.get_ref().write_frame(&frame) else {
            return true;
        };
        match Errno::from_io_error(&error) {
            Some(Errno::NOBUFS | Errno::AGAIN) => {
                self.warn(
                    "has a full transmit queue, so frames are dropped; check that another node \
                     acknowledges",
                );
            }
            _ => self.lose(&error),
        }
        false
    }

    fn lose(&mut self, error: &io::Error) {
        self.socket = None;
        self.retry_at = now() + RETRY;
        if !self.lost {
            self.lost = true;
            tracing::warn!("{}", remedy(&self.name, self.bitrate, error));
        }
    }

    fn warn(&mut self, trouble: &str) {
        if now() - self.warned >= QUIET {
            self.warned = now();
            tracing::warn!("{} {trouble}", self.name);
        }
    }
}
