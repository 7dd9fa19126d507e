//! The operator's commands to a crossing or block node on the same board. Each such node has a
//! Unix socket of its own.
//!
//! They never cross the bus, so only someone who may open the socket's folder can declare a track
//! clear.

use std::fmt::{self, Display};
use std::fs::DirBuilder;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::time::Duration;

use railcan_control::input::Input;
use railcan_protocol::field::Words;
use railcan_protocol::message::TrackStatus;
use railcan_protocol::units::{self, Instant};
use railcan_protocol::words;
use railcan_site::{NodeKind, NodeSpec, Site};
use tokio::sync::{mpsc, oneshot};

use crate::io::plant;
use crate::system::now;

/// A command that has waited longer than this is void, because the track may no longer be as the
/// operator saw it.
const PATIENCE: Duration = Duration::from_secs(2);
/// The folder that the packaged service has.
const SYSTEM: &str = "/run/railcan";
const LONGEST_COMMAND: u64 = 64;

words! {
    /// What came of a command.
    Obedience {
        /// The node refused it.
        Refused = "refused",
        /// The node carried it out.
        Done = "done",
        /// The reset is preparatory, because the counts still show a train.
        Prepared = "prepared",
    }
}

impl Obedience {
    /// What came of a reset, by the reports from before and after it.
    pub(crate) fn of_reset(before: TrackStatus, after: TrackStatus) -> Self {
        if after.report.resets == before.report.resets {
            Self::Refused
        } else if after.awaits_sweep {
            Self::Prepared
        } else {
            Self::Done
        }
    }
}

/// Why a command got no answer. Each variant names the node, as in "crossing node".
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ConsoleError {
    /// It has no socket on this board.
    NotRunning {
        /// The node.
        node: String,
    },
    /// This user may not open its socket.
    Forbidden {
        /// The node.
        node: String,
    },
    /// It took the command, and said nothing in time.
    Mute {
        /// The node.
        node: String,
    },
}

impl Display for ConsoleError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotRunning { node } => write!(
                f,
                "no {node} for this site runs on this board; check --site, and --run-dir if the \
                 node has it"
            ),
            Self::Forbidden { node } => write!(
                f,
                "you may not command the {node}; use sudo, or join the group railcan"
            ),
            Self::Mute { node } => write!(
                f,
                "the {node} does not answer, and the command is void; see its log"
            ),
        }
    }
}

impl std::error::Error for ConsoleError {}

/// A command, and where to say whether it was carried out.
pub(crate) struct ConsoleRequest {
    pub input: Input,
    sent: Instant,
    done: oneshot::Sender<Obedience>,
}

impl ConsoleRequest {
    pub fn is_fresh(&self, now: Instant) -> bool {
        now - self.sent < units::Duration::micros(PATIENCE.as_micros() as i64)
    }

    /// Tells the operator what came of the command.
    pub fn answer(self, obedience: Obedience) {
        self.done.send(obedience).ok();
    }
}

/// The folders in which the socket may be, best first.
fn folders(given: Option<&Path>) -> Vec<PathBuf> {
    let own = std::env::temp_dir().join(format!("railcan-{}", rustix::process::geteuid().as_raw()));
    given.map_or_else(|| vec![SYSTEM.into(), own], |folder| vec![folder.into()])
}

fn socket(folder: &Path, site: &Site, node: &NodeSpec) -> PathBuf {
    let digest = site.wire.digest;
    folder.join(match site.line {
        Some(_) => format!("{}-{digest:06x}-{}.sock", node.kind, node.id),
        None => format!("crossing-{digest:06x}.sock"),
    })
}

/// Whether a node of this kind has a console.
pub(crate) fn takes_commands(kind: NodeKind) -> bool {
    matches!(kind, NodeKind::Crossing | NodeKind::Block)
}

/// The slot in which the node in this position reports on what a reset is for. There is none if it
/// has no such track or section.
pub(crate) fn report_slot(site: &Site, node: usize, reset: Input) -> Option<u8> {
    match reset {
        Input::Reset(track) | Input::Walked(track) => {
            let crossing = site.crossing_site_of(node)?.crossing.as_ref()?;
            Some(crossing.slots.get(track.index())?.report)
        }
        Input::ResetSection(section) | Input::WalkedSection(section) => {
            let section = site.block_of(node)?.sections.get(section.index())?;
            Some(section.config.report_slot)
        }
        Input::Levels(_) | Input::Edge(..) | Input::Reader(..) | Input::Policy(_) => None,
    }
}

fn bind(folder: &Path, site: &Site, node: &NodeSpec) -> io::Result<UnixListener> {
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(folder)?;
    let owner = folder.metadata()?;
    if owner.uid() != rustix::process::geteuid().as_raw() || owner.mode() & 0o002 != 0 {
        return Err(io::Error::other("other users can write to that folder"));
    }
    let path = socket(folder, site, node);
    if UnixStream::connect(&path).is_err() {
        std::fs::remove_file(&path).ok();
    }
    UnixListener::bind(path)
}

/// Takes commands on a thread of its own, so that no client can delay the control step.
pub(crate) fn listen(
    folder: Option<&Path>,
    site: &Site,
    node: &NodeSpec,
) -> io::Result<mpsc::Receiver<ConsoleRequest>> {
    let mut listener = Err(io::ErrorKind::NotFound.into());
    for folder in folders(folder) {
        // Only the service manager makes the system's folder.
        let usable = folder != Path::new(SYSTEM) || folder.exists();
        if usable && listener.is_err() {
            listener = bind(&folder, site, node);
        }
    }
    let listener = listener?;
    let (requests, receiver) = mpsc::channel(1);
    std::thread::Builder::new().spawn(move || {
        for stream in listener.incoming().flatten() {
            serve(stream, &requests);
        }
    })?;
    Ok(receiver)
}

/// Passes on one client's command and answers it. A client that fails or says anything else is
/// dropped without an answer.
fn serve(mut stream: UnixStream, requests: &mpsc::Sender<ConsoleRequest>) -> Option<()> {
    stream.set_read_timeout(Some(PATIENCE)).ok()?;
    let mut line = Vec::new();
    let mut reader = BufReader::new((&stream).take(LONGEST_COMMAND));
    reader.read_until(b'\n', &mut line).ok()?;
    let (sent, input) = plant::parse(&line)?;
    if !matches!(
        input,
        Input::Reset(_)
            | Input::Walked(_)
            | Input::ResetSection(_)
            | Input::WalkedSection(_)
            | Input::Policy(_)
    ) {
        return None;
    }
    let (done, answer) = oneshot::channel();
    requests
        .blocking_send(ConsoleRequest { input, sent, done })
        .ok()?;
    let obedience = answer.blocking_recv().ok()?;
    stream.write_all(format!("{obedience}\n").as_bytes()).ok()
}

/// Gives a command to one of the site's controllers, and returns what came of it.
pub fn command(
    folder: Option<&Path>,
    site: &Site,
    node: &NodeSpec,
    input: Input,
) -> Result<Obedience, ConsoleError> {
    let mut stream = connect(folder, site, node)?;
    let mut line = Vec::new();
    let mut answer = String::new();
    plant::write(&mut line, now(), input);
    let sent = stream
        .set_read_timeout(Some(PATIENCE * 2))
        .and_then(|()| stream.write_all(&line));
    match sent.and_then(|()| stream.read_to_string(&mut answer)) {
        Ok(1..) => Ok(Obedience::named(answer.trim()).unwrap_or_default()),
        _ => Err(ConsoleError::Mute {
            node: title(site, node),
        }),
    }
}

fn connect(
    folder: Option<&Path>,
    site: &Site,
    spec: &NodeSpec,
) -> Result<UnixStream, ConsoleError> {
    let mut is_forbidden = false;
    for folder in folders(folder) {
        match UnixStream::connect(socket(&folder, site, spec)) {
            Ok(stream) => return Ok(stream),
            Err(error) => is_forbidden |= error.kind() == io::ErrorKind::PermissionDenied,
        }
    }
    let node = title(site, spec);
    if is_forbidden {
        Err(ConsoleError::Forbidden { node })
    } else {
        Err(ConsoleError::NotRunning { node })
    }
}

/// Only a line has several controllers to tell apart.
fn title(site: &Site, node: &NodeSpec) -> String {
    match site.line {
        Some(_) => format!("{} node {:?}", node.kind, node.name),
        None => format!("{} node", node.kind),
    }
}
