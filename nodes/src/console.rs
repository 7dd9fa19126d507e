//! The operator's commands to a crossing node on the same board, over a Unix socket.
//!
//! They never cross the bus, so only someone who may open the socket's folder can declare a track
//! clear.

use std::fs::DirBuilder;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::time::Duration;

use railcan_control::input::Input;
use railcan_protocol::field::Words;
use railcan_protocol::units::{self, Instant};
use railcan_protocol::words;
use railcan_site::Site;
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

fn socket(folder: &Path, site: &Site) -> PathBuf {
    folder.join(format!("crossing-{:06x}.sock", site.wire.digest))
}

fn bind(folder: &Path, site: &Site) -> io::Result<UnixListener> {
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(folder)?;
    let owner = folder.metadata()?;
    if owner.uid() != rustix::process::geteuid().as_raw() || owner.mode() & 0o002 != 0 {
        return Err(io::Error::other("other users can write to that folder"));
    }
    let path = socket(folder, site);
    if UnixStream::connect(&path).is_err() {
        std::fs::remove_file(&path).ok();
    }
    UnixListener::bind(path)
}

/// Takes commands on a thread of its own, so that no client can delay the control step.
pub(crate) fn listen(
    folder: Option<&Path>,
    site: &Site,
) -> io::Result<mpsc::Receiver<ConsoleRequest>> {
    let mut listener = Err(io::ErrorKind::NotFound.into());
    for folder in folders(folder) {
        // Only the service manager makes the system's folder.
        let usable = folder != Path::new(SYSTEM) || folder.exists();
        if usable && listener.is_err() {
            listener = bind(&folder, site);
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

/// Gives a command to the site's crossing node, and returns what came of it.
pub fn command(folder: Option<&Path>, site: &Site, input: Input) -> Result<Obedience, String> {
    let mut stream = connect(folder, site)?;
    let mut line = Vec::new();
    let mut answer = String::new();
    plant::write(&mut line, now(), input);
    let sent = stream
        .set_read_timeout(Some(PATIENCE * 2))
        .and_then(|()| stream.write_all(&line));
    match sent.and_then(|()| stream.read_to_string(&mut answer)) {
        Ok(1..) => Ok(Obedience::named(answer.trim()).unwrap_or_default()),
        _ => Err("the crossing node does not answer, and the command is void; see its log".into()),
    }
}

fn connect(folder: Option<&Path>, site: &Site) -> Result<UnixStream, &'static str> {
    let mut problem = "no crossing node for this site runs on this board; check --site, and \
                       --run-dir if the node has it";
    for folder in folders(folder) {
        match UnixStream::connect(socket(&folder, site)) {
            Ok(stream) => return Ok(stream),
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                problem = "you may not command the crossing node; use sudo, or join the group \
                           railcan";
            }
            Err(_) => {}
        }
    }
    Err(problem)
}
