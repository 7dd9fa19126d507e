//! The threads that listen to the nodes' pin sockets and to the buses.

use std::future::poll_fn;
use std::io::{self, BufRead, BufReader, Read};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::SyncSender;
use std::task::Poll;
use std::time::Duration;

use railcan_control::pins::Pins;
use railcan_nodes::bus::Bus;
use railcan_protocol::wire::Frame;
use railcan_site::{Endpoint, Site};

use crate::time_queue::Timed;

/// How often a bus that has failed is polled, so that it can reconnect.
const RETRY_INTERVAL: Duration = Duration::from_millis(100);
/// The longest that a node's full socket may hold up the plant.
const WRITE_TIMEOUT: Duration = Duration::from_millis(1);
/// The longest line that a node sends.
const LONGEST_LINE: u64 = 64;

/// Something from outside the plant's thread. A node is named by its id.
pub(super) enum News {
    Joined { id: u8, socket: TcpStream },
    Outputs { id: u8, pins: Pins },
    Frame { bus: usize, frame: Frame },
}

#[derive(Clone)]
pub(super) struct NewsSender(pub SyncSender<Timed<News>>);

impl NewsSender {
    /// Stamps news with the monotonic clock, and returns whether the plant is still there.
    fn send(&self, news: News) -> bool {
        let at = railcan_nodes::now();
        self.0.send(Timed { at, item: news }).is_ok()
    }
}

pub(super) fn listen_to_nodes(listener: TcpListener, sender: NewsSender) {
    std::thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            let sender = sender.clone();
            std::thread::spawn(move || listen_to_node(socket, &sender));
        }
    });
}

/// Returns when the node has gone, or has sent something that makes no sense.
fn listen_to_node(socket: TcpStream, sender: &NewsSender) -> Option<()> {
    socket.set_nodelay(true).ok()?;
    socket.set_write_timeout(Some(WRITE_TIMEOUT)).ok()?;
    let mut reader = BufReader::new(socket.try_clone().ok()?);
    let id = read_after(&mut reader, "node")?.parse().ok()?;
    let mut news = News::Joined { id, socket };
    while sender.send(news) {
        let levels = u128::from_str_radix(&read_after(&mut reader, "out")?, 16).ok()?;
        news = News::Outputs {
            id,
            pins: Pins(levels),
        };
    }
    None
}

/// Reads a line that starts with `word`, and returns the rest of it.
fn read_after(reader: &mut impl BufRead, word: &str) -> Option<String> {
    let mut line = String::new();
    reader.take(LONGEST_LINE).read_line(&mut line).ok()?;
    Some(line.strip_prefix(word)?.trim().to_owned())
}

pub(super) fn listen_to_buses(
    site: &Site,
    endpoints: &[Endpoint],
    sender: NewsSender,
) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let mut buses = Vec::new();
    for endpoint in endpoints {
        let opened = runtime.block_on(async { Bus::open(endpoint, site.buses[0].bitrate, None) });
        buses.push(opened.map_err(io::Error::other)?);
    }
    std::thread::spawn(move || runtime.block_on(pass_frames(buses, sender)));
    Ok(())
}

async fn pass_frames(mut buses: Vec<Bus>, sender: NewsSender) {
    let mut retry = tokio::time::interval(RETRY_INTERVAL);
    poll_fn(|context| {
        while retry.poll_tick(context).is_ready() {}
        let mut state = Poll::Pending;
        for (position, bus) in buses.iter_mut().enumerate() {
            bus.poll(context, |frame| {
                if !sender.send(News::Frame {
                    bus: position,
                    frame,
                }) {
                    state = Poll::Ready(());
                }
            });
        }
        state
    })
    .await;
}
