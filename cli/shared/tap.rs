//! A live bus as the text that `candump -L` would print. It only listens, and outlasts the bus
//! going away.

use std::io::{self, BufRead, BufReader, IoSliceMut, Read, Write};
use std::net::TcpStream;
use std::os::fd::AsRawFd;
use std::time::Duration;

use nix::sys::socket::{ControlMessageOwned, MsgFlags, recvmsg, setsockopt, sockopt};
use nix::sys::time::{TimeVal, TimeValLike};
use railcan_log::read::{Entry, Logs};
use railcan_nodes::bus::socketcand::{self, Utterance};
use railcan_site::Endpoint;
use socketcan::{CanFdSocket, Socket, SocketOptions};

use super::candump::{self, KernelFrame};
use super::time;

const RETRY_PAUSE: Duration = Duration::from_millis(200);
const RECEIVE_BUFFER_BYTES: usize = 1 << 20;
/// The most that is read of a server's greeting or reply, and of any later message.
const LONGEST_REPLY: u64 = 256;
const LONGEST_MESSAGE: u64 = 4_096;

// The layout of the kernel's `canfd_frame`, with which that of a classic frame agrees.
const LENGTH_AT: usize = 4;
const FD_FLAGS_AT: usize = 5;
const DATA_AT: usize = 8;
const FD_FRAME_BYTES: usize = 72;

/// The frames on a bus, as they come.
pub fn entries(bus: &Endpoint) -> impl Iterator<Item = Entry> + use<> {
    let mut logs = Logs::default();
    let opened = logs.add("the bus", Tap::new(bus), None).is_ok();
    std::iter::from_fn(move || {
        if !opened {
            return None;
        }
        logs.next(&mut || {}).ok()?
    })
}

pub struct Tap {
    endpoint: Endpoint,
    socket: Option<TapSocket>,
    /// The lines of the last frame, as far as they are still to be read.
    lines: io::Cursor<Vec<u8>>,
    /// The user has been told of the present outage.
    warned: bool,
}

impl Tap {
    pub fn new(endpoint: &Endpoint) -> Self {
        Self {
            endpoint: endpoint.clone(),
            socket: None,
            lines: io::Cursor::default(),
            warned: false,
        }
    }

    /// Waits for the next message, and makes its lines if it is a frame.
    fn receive(&mut self) -> io::Result<()> {
        let socket = match &mut self.socket {
            Some(socket) => socket,
            None => self.socket.insert(TapSocket::open(&self.endpoint)?),
        };
        let out = self.lines.get_mut();
        let interface = self.endpoint.name();
        match socket {
            TapSocket::Can { socket, dropped } => {
                receive_from_kernel(socket, dropped, out, interface)
            }
            TapSocket::Server(stream) => receive_from_server(stream, out, interface),
        }
    }

    fn start_again(&mut self, error: &io::Error) {
        if !self.warned {
            self.warned = true;
            eprintln!(
                "railcan: cannot hear {}: {error}; trying again until it is there",
                self.endpoint
            );
        }
        self.socket = None;
        std::thread::sleep(RETRY_PAUSE);
    }
}

impl Read for Tap {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.lines.fill_buf()?.is_empty() {
            self.lines.get_mut().clear();
            self.lines.set_position(0);
            match self.receive() {
                // Only a frame ends an outage, since a server may greet and then hang up.
                Ok(()) if self.lines.get_ref().is_empty() => {}
                Ok(()) => self.warned = false,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => self.start_again(&error),
            }
        }
        self.lines.read(buffer)
    }
}

enum TapSocket {
    Can {
        socket: CanFdSocket,
        /// The kernel's running count of the frames that it dropped for this socket.
        dropped: u32,
    },
    Server(BufReader<TcpStream>),
}

impl TapSocket {
    fn open(endpoint: &Endpoint) -> io::Result<Self> {
        match endpoint {
            Endpoint::Interface(name) => {
                let socket = CanFdSocket::open(name)?;
                socket.set_error_filter_accept_all()?;
                setsockopt(&socket, sockopt::ReceiveTimestamp, &true)?;
                setsockopt(&socket, sockopt::RxqOvfl, &1)?;
                setsockopt(&socket, sockopt::RcvBuf, &RECEIVE_BUFFER_BYTES)?;
                Ok(Self::Can { socket, dropped: 0 })
            }
            Endpoint::Server { address, channel } => {
                let mut stream = BufReader::new(TcpStream::connect(address)?);
                for request in [format!("< open {channel} >"), "< rawmode >".into()] {
                    read_message(&mut stream, LONGEST_REPLY)?;
                    stream.get_mut().write_all(request.as_bytes())?;
                }
                Ok(Self::Server(stream))
            }
        }
    }
}

/// The server's next message, which is empty if it has hung up.
fn read_message(stream: &mut BufReader<TcpStream>, longest: u64) -> io::Result<Vec<u8>> {
    let mut message = Vec::new();
    stream.take(longest).read_until(b'>', &mut message)?;
    Ok(message)
}

fn receive_from_server(
    stream: &mut BufReader<TcpStream>,
    out: &mut Vec<u8>,
    interface: &str,
) -> io::Result<()> {
    let message = read_message(stream, LONGEST_MESSAGE)?;
    if message.is_empty() {
        return Err(io::ErrorKind::ConnectionAborted.into());
    }
    if let Some(Utterance::Frame(frame)) = socketcand::parse(&message) {
        candump::write_frame(out, time::date(), interface, &frame);
    }
    Ok(())
}

fn receive_from_kernel(
    socket: &CanFdSocket,
    dropped: &mut u32,
    out: &mut Vec<u8>,
    interface: &str,
) -> io::Result<()> {
    let mut bytes = [0; FD_FRAME_BYTES];
    let mut buffers = [IoSliceMut::new(&mut bytes)];
    let mut notes = nix::cmsg_space!(TimeVal, u32);
    let message = recvmsg::<()>(
        socket.as_raw_fd(),
        &mut buffers,
        Some(&mut notes),
        MsgFlags::empty(),
    )?;
    let is_fd = message.bytes == FD_FRAME_BYTES;
    let dropped_before = *dropped;
    let mut micros = 0;
    for note in message.cmsgs()? {
        match note {
            ControlMessageOwned::ScmTimestamp(time) => micros = time.num_microseconds(),
            ControlMessageOwned::RxqOvfl(count) => *dropped = count,
            _ => {}
        }
    }

    let lost = dropped.wrapping_sub(dropped_before);
    if lost > 0 {
        candump::write_drops(out, micros, interface, lost);
    }
    let data = &bytes[DATA_AT..];
    let length = usize::from(bytes[LENGTH_AT]).min(data.len());
    let frame = KernelFrame {
        flagged_id: u32::from_ne_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]),
        fd_flags: is_fd.then_some(bytes[FD_FLAGS_AT]),
        data: &data[..length],
    };
    frame.write(out, micros, interface);
    Ok(())
}
