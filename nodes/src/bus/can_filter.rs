//! The kernel's filter on a CAN socket.

use std::io;
use std::os::fd::AsFd;
use std::sync::mpsc::{self, Sender};

use embedded_can::Id;
use socketcan::{CanFilter, CanSocket, SocketOptions};

const EXTENDED_FLAG: u32 = 1 << 31;
/// A mask that matches one standard data frame: the extended flag, the remote flag and 11 bits.
const EXACT_STANDARD: u32 = 0xC000_07FF;
/// A mask that matches one extended data frame: the same two flags and 29 bits.
const EXACT_EXTENDED: u32 = 0xDFFF_FFFF;
/// `CAN_RAW_FILTER_MAX`.
const MOST_FILTERS: usize = 512;

/// Lets only data frames with these identifiers pass.
pub(super) fn set(socket: &CanSocket, ids: &[Id]) -> io::Result<()> {
    socket.set_filters(&filters(ids))
}

/// With more identifiers than the kernel takes, all frames pass, and the node sorts them itself.
fn filters(ids: &[Id]) -> Vec<CanFilter> {
    if ids.len() > MOST_FILTERS {
        return vec![CanFilter::new(0, 0)];
    }
    let exact = |id: &Id| match id {
        Id::Standard(id) => CanFilter::new(id.as_raw().into(), EXACT_STANDARD),
        Id::Extended(id) => CanFilter::new(id.as_raw() | EXTENDED_FLAG, EXACT_EXTENDED),
    };
    ids.iter().map(exact).collect()
}

struct Renewal {
    socket: CanSocket,
    ids: Vec<Id>,
}

/// Sets filters on a thread of its own. The kernel does that under a lock that all network
/// configuration shares, so the control step must not wait for it (rule 5).
pub(super) struct FilterRenewer(Sender<Renewal>);

impl FilterRenewer {
    pub fn start() -> io::Result<Self> {
        let (sender, renewals) = mpsc::channel::<Renewal>();
        std::thread::Builder::new().spawn(move || {
            for Renewal { socket, ids } in renewals {
                if let Err(error) = set(&socket, &ids) {
                    tracing::warn!(
                        "cannot renew the CAN filter, so new peers are not heard: {error}"
                    );
                }
            }
        })?;
        Ok(Self(sender))
    }

    /// Has the filter set soon, and does not wait for that.
    pub fn renew(&self, socket: &CanSocket, ids: Vec<Id>) -> io::Result<()> {
        let socket = CanSocket::from(socket.as_fd().try_clone_to_owned()?);
        let sent = self.0.send(Renewal { socket, ids });
        sent.map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}
