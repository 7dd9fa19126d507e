//! The virtual bus: a socketcand server with no CAN behind it. Each channel is a bus of its own.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use railcan_protocol::wire::Frame;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::broadcast::{self, Receiver, Sender};
use tokio::time::Instant;

use super::socketcand::{self, Utterance};
use crate::tcp::take_messages;

/// A client that is this many frames behind loses the oldest, and slows nobody else.
const BACKLOG: usize = 4_096;
/// The longest message from a client.
const LONGEST: usize = 256;
/// The most buses in use at once.
const CHANNELS: usize = 64;
/// python-can wants the last `< ok >` alone in its read, so frames wait this long, or until it has
/// sent one.
const HOLD: Duration = Duration::from_millis(200);

#[derive(Clone, Copy)]
struct SentFrame {
    frame: Frame,
    /// The number of the client that sent it.
    sender: u64,
    /// When it was sent, counted from 1970.
    time: Duration,
}

type Channels = Arc<Mutex<HashMap<String, Sender<SentFrame>>>>;

/// Says whether a frame gets onto the bus. The demo cuts the bus with it.
pub type FrameFilter = Arc<dyn Fn(&Frame) -> bool + Send + Sync>;

/// Serves clients until the runtime ends.
pub async fn serve(listener: TcpListener, passes: FrameFilter) {
    let channels = Channels::default();
    for number in 0.. {
        match listener.accept().await {
            Ok((stream, _)) => {
                tokio::spawn(serve_client(
                    stream,
                    number,
                    channels.clone(),
                    passes.clone(),
                ));
            }
            // Out of file descriptors, most likely: some may be free soon.
            Err(_) => tokio::time::sleep(HOLD).await,
        }
    }
}

struct ServedClient {
    number: u64,
    channels: Channels,
    passes: FrameFilter,
    bus: Option<Sender<SentFrame>>,
    frames: Option<Receiver<SentFrame>>,
    hold_until: Option<Instant>,
    reply: Vec<u8>,
}

async fn serve_client(
    mut stream: TcpStream,
    number: u64,
    channels: Channels,
    passes: FrameFilter,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut client = ServedClient {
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
                take_messages(&mut received, b'>', |message| client.obey(message));
                if read? == 0 || received.len() > LONGEST {
                    return Ok(());
                }
            }
            () = client.collect() => {}
        }
    }
}

impl ServedClient {
    fn obey(&mut self, message: &[u8]) {
        let reply = match (socketcand::parse(message), &self.bus) {
            (Some(Utterance::Send(frame)), Some(bus)) => {
                let time = SystemTime::now()
                    .duration_since(UNIX_EPOCH)
                    .unwrap_or_default();
                if (self.passes)(&frame) {
                    let sender = self.number;
                    bus.send(SentFrame {
                        frame,
                        sender,
                        time,
                    })
                    .ok();
                }
                self.hold_until = None;
                ""
            }
            (Some(Utterance::Open(name)), None) => {
                self.bus = self.channel(name);
                if self.bus.is_some() {
                    "< ok >"
                } else {
                    "< error too many buses >"
                }
            }
            (Some(Utterance::RawMode), Some(bus)) => {
                self.frames = Some(bus.subscribe());
                self.hold_until = Some(Instant::now() + HOLD);
                "< ok >"
            }
            (Some(Utterance::Echo), _) => "< echo >",
            _ => "< error expected open, then rawmode, then send >",
        };
        self.reply.extend(reply.bytes());
    }

    fn channel(&self, name: &str) -> Option<Sender<SentFrame>> {
        let mut channels = self.channels.lock().ok()?;
        channels.retain(|_, bus| bus.strong_count() > 1);
        if channels.len() >= CHANNELS && !channels.contains_key(name) {
            return None;
        }
        let channel = channels.entry(name.into());
        Some(
            channel
                .or_insert_with(|| broadcast::channel(BACKLOG).0)
                .clone(),
        )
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
        for SentFrame {
            frame,
            sender,
            time,
        } in sent
        {
            if sender != self.number {
                socketcand::write_frame(&mut self.reply, &frame, time);
            }
        }
    }
}
