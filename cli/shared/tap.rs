//! A live bus as the text that `candump -L` would print. It only listens, and outlasts the bus going away.

use std::io::{self, BufRead, BufReader, IoSliceMut, Read, Write};
use std::net::TcpStream;
use std::os::fd::AsRawFd;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use nix::sys::socket::{ControlMessageOwned, MsgFlags, recvmsg, setsockopt, sockopt};
use nix::sys::time::{TimeVal, TimeValLike};
use railcan_log::errors;
use railcan_nodes::bus::socketcand::{self, Utterance, write_hex};
use railcan_site::Endpoint;
use socketcan::{CanFdSocket, Socket, SocketOptions};

/// The flags in a kernel frame's identifier, and the size of a CAN FD frame.
const EXTENDED: u32 = 1 << 31;
const REMOTE: u32 = 1 << 30;
const ERROR: u32 = 1 << 29;
const FD_SIZE: usize = 72;

enum Source {
    /// With the kernel's count of the frames that it dropped for this socket.
    Can(CanFdSocket, u32),
    Server(BufReader<TcpStream>),
}

pub struct Tap {
    endpoint: Endpoint,
    source: Option<Source>,
    lines: io::Cursor<Vec<u8>>,
    warned: bool,
}

/// Microseconds since 1970.
pub fn date() -> i64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .map_or(0, |time| time.as_micros() as i64)
}

/// Appends a line of `candump -L`. `id` has the kernel's flags, and `fd` is an FD frame's own.
pub fn write_line(
    out: &mut Vec<u8>,
    micros: i64,
    interface: &str,
    id: u32,
    fd: Option<u8>,
    data: &[u8],
) {
    let digits = if id & (EXTENDED | ERROR) == 0 { 3 } else { 8 };
    write!(
        out,
        "({:010}.{:06}) {interface} {:0digits$X}#",
        micros / 1_000_000,
        micros % 1_000_000,
        id & !(EXTENDED | REMOTE)
    )
    .ok();
    match (fd, id & REMOTE != 0, data.len()) {
        (Some(flags), ..) => _ = write!(out, "#{:X}", flags & 15),
        (None, true, 0) => out.push(b'R'),
        (None, true, length) => _ = write!(out, "R{length}"),
        (None, false, _) => {}
    }
    write_hex(out, if id & REMOTE == 0 { data } else { &[] });
    out.push(b'\n');
}

/// Appends the line for a classic data frame.
pub fn write_frame(
    out: &mut Vec<u8>,
    micros: i64,
    interface: &str,
    frame: &railcan_protocol::wire::Frame,
) {
    use embedded_can::Frame;
    write_line(
        out,
        micros,
        interface,
        frame.raw_id() | if frame.is_extended() { EXTENDED } else { 0 },
        None,
        frame.data(),
    );
}

/// Appends the line that says that frames were lost.
pub fn write_drops(out: &mut Vec<u8>, micros: i64, interface: &str, count: u32) {
    write_line(
        out,
        micros,
        interface,
        errors::CONTROLLER,
        None,
        &errors::drop_note(count),
    );
}

impl Tap {
    pub fn new(endpoint: &Endpoint) -> Self {
        Self {
            endpoint: endpoint.clone(),
            source: None,
            lines: io::Cursor::default(),
            warned: false,
        }
    }

    fn open(&self) -> io::Result<Source> {
        let (address, channel) = match &self.endpoint {
            Endpoint::Server { address, channel } => (address, channel),
            Endpoint::Interface(name) => {
                let socket = CanFdSocket::open(name)?;
                socket.set_error_filter_accept_all()?;
                setsockopt(&socket, sockopt::ReceiveTimestamp, &true)?;
                setsockopt(&socket, sockopt::RxqOvfl, &1)?;
                setsockopt(&socket, sockopt::RcvBuf, &(1 << 20))?;
                return Ok(Source::Can(socket, 0));
            }
        };
        let mut stream = BufReader::new(TcpStream::connect(address)?);
        for request in [format!("< open {channel} >"), "< rawmode >".into()] {
            stream
                .by_ref()
                .take(256)
                .read_until(b'>', &mut Vec::new())?;
            stream.get_mut().write_all(request.as_bytes())?;
        }
        Ok(Source::Server(stream))
    }

    /// Waits for the next frame, and makes its lines.
    fn receive(&mut self) -> io::Result<()> {
        let source = self.source.take().map_or_else(|| self.open(), Ok)?;
        let (out, name) = (self.lines.get_mut(), self.endpoint.name());
        match self.source.insert(source) {
            Source::Server(stream) => {
                let mut message = Vec::new();
                if stream.take(4_096).read_until(b'>', &mut message)? == 0 {
                    return Err(io::ErrorKind::ConnectionAborted.into());
                } else if let Some(Utterance::Frame(frame)) = socketcand::parse(&message) {
                    write_frame(out, date(), name, &frame);
                }
            }
            Source::Can(socket, dropped) => {
                let (mut frame, mut control, mut micros) =
                    ([0; FD_SIZE], nix::cmsg_space!(TimeVal, u32), 0);
                let mut parts = [IoSliceMut::new(&mut frame)];
                let message = recvmsg::<()>(
                    socket.as_raw_fd(),
                    &mut parts,
                    Some(&mut control),
                    MsgFlags::empty(),
                )?;
                let (size, before) = (message.bytes, *dropped);
                for note in message.cmsgs()? {
                    match note {
                        ControlMessageOwned::ScmTimestamp(time) => micros = time.num_microseconds(),
                        ControlMessageOwned::RxqOvfl(count) => *dropped = count,
                        _ => {}
                    }
                }
                if *dropped != before {
                    write_drops(out, micros, name, dropped.wrapping_sub(before));
                }
                let [a, b, c, d, length, flags, _, _, ref data @ ..] = frame;
                let data = &data[..usize::from(length).min(data.len())];
                write_line(
                    out,
                    micros,
                    name,
                    u32::from_ne_bytes([a, b, c, d]),
                    (size == FD_SIZE).then_some(flags),
                    data,
                );
            }
        }
        Ok(())
    }
}

impl Read for Tap {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.lines.fill_buf()?.is_empty() {
            self.lines.get_mut().clear();
            self.lines.set_position(0);
            match self.receive() {
                Ok(()) => self.warned &= self.lines.get_ref().is_empty(),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    if !std::mem::replace(&mut self.warned, true) {
                        eprintln!(
                            "railcan: cannot hear {}: {error}; trying again until it is there",
                            self.endpoint
                        );
                    }
                    self.source = None;
                    std::thread::sleep(Duration::from_millis(200));
                }
            }
        }
        self.lines.read(buffer)
    }
}
