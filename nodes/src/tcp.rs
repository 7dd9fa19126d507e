//! A TCP connection for a control loop: it never waits, and comes back by itself.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, ToSocketAddrs};
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, ReadBuf};
use tokio::net::TcpStream;

/// The longest message. A peer that sends a longer one speaks another protocol.
const LONGEST: usize = 4_096;
const RETRY: Duration = Duration::from_millis(200);

/// What happened on a connection.
pub(crate) enum ConnectionEvent<'a> {
    Opened,
    Message(&'a [u8]),
    Closed,
}

enum ConnectionState {
    Connecting(Pin<Box<dyn Future<Output = io::Result<TcpStream>> + Send>>),
    Open(TcpStream),
}

pub(crate) struct Connection {
    /// What is at the other end, for the log.
    peer: String,
    addresses: Vec<SocketAddr>,
    /// The byte that ends a message.
    end: u8,
    state: ConnectionState,
    received: Vec<u8>,
    /// The rest of a message that the socket took only part of.
    unsent: Vec<u8>,
    warned: bool,
}

impl Connection {
    /// Looks the address up, which may block, and starts to connect.
    pub fn new(peer: String, address: &str, end: u8) -> Result<Self, String> {
        let found = address
            .to_socket_addrs()
            .map_err(|error| format!("cannot find {address:?}: {error}"))?;
        let addresses: Vec<_> = found.collect();
        let state = connect(addresses.clone(), Duration::ZERO);
        Ok(Self {
            peer,
            addresses,
            end,
            state,
            received: Vec::new(),
            unsent: Vec::new(),
            warned: false,
        })
    }

    /// Hands `take` all that has happened, and has the task woken when there is more.
    pub fn poll(&mut self, cx: &mut Context<'_>, mut take: impl FnMut(ConnectionEvent<'_>)) {
        while let Poll::Ready(result) = self.advance(cx, &mut take) {
            let Err(error) = result else { continue };
            if !self.warned {
                self.warned = true;
                tracing::warn!(
                    "cannot reach {}: {error}; trying again until it is there",
                    self.peer
                );
            }
            let was_open = matches!(self.state, ConnectionState::Open(_));
            self.state = connect(self.addresses.clone(), RETRY);
            if was_open {
                take(ConnectionEvent::Closed);
            }
        }
    }

    fn advance(
        &mut self,
        cx: &mut Context<'_>,
        take: &mut impl FnMut(ConnectionEvent<'_>),
    ) -> Poll<io::Result<()>> {
        match &mut self.state {
            ConnectionState::Connecting(future) => {
                let stream = std::task::ready!(future.as_mut().poll(cx))?;
                stream.set_nodelay(true)?;
                self.state = ConnectionState::Open(stream);
                self.received.clear();
                self.unsent.clear();
                take(ConnectionEvent::Opened);
            }
            ConnectionState::Open(stream) => {
                let mut chunk = [0; LONGEST];
                let mut chunk = ReadBuf::new(&mut chunk);
                std::task::ready!(Pin::new(stream).poll_read(cx, &mut chunk))?;
                if chunk.filled().is_empty() || self.received.len() > LONGEST {
                    return Poll::Ready(Err(ErrorKind::ConnectionAborted.into()));
                }
                if self.warned {
                    self.warned = false;
                    tracing::info!("reached {}", self.peer);
                }
                self.received.extend_from_slice(chunk.filled());
                take_messages(&mut self.received, self.end, |message| {
                    take(ConnectionEvent::Message(message));
                });
            }
        }
        Poll::Ready(Ok(()))
    }

    /// Sends a whole message or none of it, and says which.
    pub fn send(&mut self, message: &[u8]) -> bool {
        let ConnectionState::Open(stream) = &self.state else {
            return false;
        };
        if !self.unsent.is_empty() {
            let sent = stream.try_write(&self.unsent).unwrap_or(0);
            self.unsent.drain(..sent);
        }
        let sent = if self.unsent.is_empty() {
            stream.try_write(message).unwrap_or(0)
        } else {
            0
        };
        if sent > 0 {
            self.unsent.extend_from_slice(&message[sent..]);
        }
        sent > 0
    }
}

/// Hands `take` each whole message in `received`, and leaves only the unfinished rest there.
pub(crate) fn take_messages(received: &mut Vec<u8>, end: u8, mut take: impl FnMut(&[u8])) {
    let Some(last) = received.iter().rposition(|&byte| byte == end) else {
        return;
    };
    for message in received[..=last].split_inclusive(|&byte| byte == end) {
        take(message);
    }
    received.drain(..=last);
}

fn connect(addresses: Vec<SocketAddr>, delay: Duration) -> ConnectionState {
    ConnectionState::Connecting(Box::pin(async move {
        tokio::time::sleep(delay).await;
        tokio::time::timeout(RETRY * 10, TcpStream::connect(&addresses[..])).await?
    }))
}
