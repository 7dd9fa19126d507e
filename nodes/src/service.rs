//! What a node tells systemd: that it is ready, and that its control step still runs.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use railcan_protocol::units::{Duration, Instant};

pub(crate) struct Service {
    socket: UnixDatagram,
    interval: Duration,
    due: Instant,
}

impl Service {
    /// Connects to the service manager, if one started this process. Sending to it never waits.
    pub fn connect() -> Option<Self> {
        let name = std::env::var("NOTIFY_SOCKET").ok()?;
        let address = name.strip_prefix('@').map_or_else(
            || SocketAddr::from_pathname(&name),
            SocketAddr::from_abstract_name,
        );
        let socket = UnixDatagram::unbound().ok()?;
        socket
            .connect_addr(&address.ok()?)
            .and_then(|()| socket.set_nonblocking(true))
            .ok()?;
        let patience = std::env::var("WATCHDOG_USEC")
            .ok()
            .and_then(|micros| micros.parse().ok());
        Some(Self {
            socket,
            interval: patience.map_or(Duration::secs(60), Duration::micros) / 4,
            due: Instant::LONG_AGO,
        })
    }

    /// Called after each control step, and from nowhere else.
    pub fn feed(&mut self, now: Instant) {
        if now >= self.due && self.socket.send(b"READY=1\nWATCHDOG=1").is_ok() {
            self.due = now + self.interval;
        }
    }
}
