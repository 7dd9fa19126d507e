//! The virtual bus: a socketcand server with no CAN behind it. Each channel name is a bus of its own.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use railcan_protocol::wire::Frame;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::broadcast::{self, Receiver, Sender};
use tokio::time::Instant;

use super::socketcand::{self, Message};

/// A client that is this many frames behind loses the oldest, and slows nobody else.
const BACKLOG: usize = 4_096;
/// The longest message from a client.
const LONGEST: usize = 256;
/// The most buses in use at once.
const CHANNELS: usize = 64;
/// python-can wants the last `< ok >` alone in its read, so frames wait this long, or until it sends.
const HOLD: Duration = Duration::from_millis(200);

/// A frame, the number of the client that sent it, and when.
type Sent = (Frame, u64, Duration);
type Channels = Arc<Mutex<HashMap<String, Sender<Sent>>>>;

/// Says whether a frame gets onto the bus. The demo cuts the bus with it.
pub type Filter = Arc<dyn Fn(&Frame) -> bool + Send + Sync>;

/// Serves clients until the runtime ends.
pub async fn serve(listener: TcpListener, passes: Filter) {
    let channels = Channels::default();
    for number in 0.. {
        match listener.accept().await {
            Ok((stream, _)) => drop(tokio::spawn(serve_client(
                stream,
                number,
                channels.clone(),
                passes.clone(),
            ))),
            // Out of file descriptors, most likely: some may be free soon.
            Err(_) => tokio::time::sleep(HOLD).await,
        }
    }
}

struct Client {
    number: u64,
    channels: Channels,
    passes: Filter,
    bus: Option<Sender<Sent>>,
    frames: Option<Receiver<Sent>>,
    hold_until: Option<Instant>,
    reply: Vec<u8>,
}

async fn serve_client(
    mut stream: TcpStream,
    number: u64,
    channels: Channels,
    passes: Filter,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut client = Client {
        number,
        channels,
        passes,
        bus: None,
        frames: None,
        hold_until: None,
        reply: b"< hi >".into(),
    };
    let mut received = Vec::with_capacity(LONGEST * 16);
    loop {
        stream.write_all(&client.reply).await?;
        client.reply.clear();
        tokio::select! {
            read = stream.read_buf(&mut received) => {
                let whole = received.iter().rposition(|&byte| byte == b'>').map_or(0, |last| last + 1);
                received[..whole].split_inclusive(|&byte| byte == b'>').for_each(|message| client.obey(message));
                received.drain(..whole);
                if read? == 0 || received.len() > LONGEST {
                    return Ok(());
                }
            }
            () = client.collect() => {}
        }
    }
}

impl Client {
    fn obey(&mut self, message: &[u8]) {
        let reply = match (socketcand::parse(message), &self.bus) {
            (Some(Message::Send(frame)), Some(bus)) => {
                let time = SystemTime::now()
                    .duration_since(UNIX_EPOCH)
                    .unwrap_or_default();
                (self.passes)(&frame).then(|| bus.send((frame, self.number, time)));
                self.hold_until = None;
                ""
            }
            (Some(Message::Open(name)), None) => {
                self.bus = self.channel(name);
                if self.bus.is_some() {
                    "< ok >"
                } else {
                    "< error too many buses >"
                }
            }
            (Some(Message::RawMode), Some(bus)) => {
                (self.frames, self.hold_until) =
                    (Some(bus.subscribe()), Some(Instant::now() + HOLD));
                "< ok >"
            }
            (Some(Message::Echo), _) => "< echo >",
            _ => "< error expected open, then rawmode, then send >",
        };
        self.reply.extend(reply.bytes());
    }

    fn channel(&self, name: &str) -> Option<Sender<Sent>> {
        let mut channels = self.channels.lock().ok()?;
        channels.retain(|_, bus| bus.strong_count() > 1);
        let room = channels.len() < CHANNELS || channels.contains_key(name);
        room.then(|| {
            channels
                .entry(name.into())
                .or_insert_with(|| broadcast::channel(BACKLOG).0)
                .clone()
        })
    }

    /// Waits for frames, and puts those from other clients in the reply.
    async fn collect(&mut self) {
        let Some(frames) = &mut self.frames else {
            return std::future::pending().await;
        };
        if let Some(until) = self.hold_until {
            tokio::time::sleep_until(until).await;
            self.hold_until = None;
        }
        let first = frames.recv().await.ok();
        let sent = first
            .into_iter()
            .chain(std::iter::from_fn(|| frames.try_recv().ok()));
        for (frame, _, time) in sent.filter(|&(_, sender, _)| sender != self.number) {
            socketcand::write_frame(&mut self.reply, &frame, time);
        }
    }
}
