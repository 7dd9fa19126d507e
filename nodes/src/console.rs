//! The operator's commands to a crossing node on the same board, over a Unix socket.
//!
//! They never cross the bus, so only someone who may open the socket's folder can declare a track clear.

use std::fs::DirBuilder;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::time::Duration;

use railcan_control::node::Input;
use railcan_protocol::units::{self, Instant};
use tokio::sync::{mpsc, oneshot};

use crate::io::plant;
use railcan_site::Site;

/// A command that has waited longer than this is void: the track may no longer be as the operator saw it.
const PATIENCE: Duration = Duration::from_secs(2);
/// The folder that the packaged service has.
const SYSTEM: &str = "/run/railcan";

/// A command, and where to say whether it was carried out.
pub(crate) struct Request {
    pub input: Input,
    sent: Instant,
    pub done: oneshot::Sender<bool>,
}

impl Request {
    pub fn fresh(&self, now: Instant) -> bool {
        now - self.sent < units::Duration::micros(PATIENCE.as_micros() as i64)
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
pub(crate) fn listen(folder: Option<&Path>, site: &Site) -> io::Result<mpsc::Receiver<Request>> {
    let mut listener = Err(io::ErrorKind::NotFound.into());
    for folder in folders(folder)
        .iter()
        .filter(|&folder| folder != Path::new(SYSTEM) || folder.exists())
    {
        listener = listener.or_else(|_| bind(folder, site));
    }
    let (listener, (requests, receiver)) = (listener?, mpsc::channel(1));
    let serve = move |mut stream: UnixStream| {
        stream.set_read_timeout(Some(PATIENCE)).ok()?;
        let mut line = Vec::new();
        BufReader::new((&stream).take(64))
            .read_until(b'\n', &mut line)
            .ok()?;
        let (sent, input) = plant::parse(&line)
            .filter(|(_, input)| matches!(input, Input::Reset(_) | Input::Policy(_)))?;
        let (done, answer) = oneshot::channel();
        requests.blocking_send(Request { input, sent, done }).ok()?;
        stream
            .write_all(if answer.blocking_recv().ok()? {
                b"done\n"
            } else {
                b"refused\n"
            })
            .ok()
    };
    std::thread::Builder::new().spawn(move || {
        listener
            .incoming()
            .flatten()
            .for_each(|stream| _ = serve(stream))
    })?;
    Ok(receiver)
}

/// Gives a command to the site's crossing node, and returns whether it was carried out.
pub fn command(folder: Option<&Path>, site: &Site, input: Input) -> Result<bool, String> {
    let tries: Vec<_> = folders(folder)
        .iter()
        .map(|folder| UnixStream::connect(socket(folder, site)))
        .collect();
    let denied = tries.iter().any(|result| {
        result
            .as_ref()
            .is_err_and(|e| e.kind() == io::ErrorKind::PermissionDenied)
    });
    let mut stream = tries.into_iter().flatten().next().ok_or(match denied {
        true => "you may not command the crossing node; use sudo, or join the group railcan",
        false => "no crossing node for this site runs on this board; check --site, and --run-dir if the node has it",
    })?;
    let (mut line, mut answer) = (Vec::new(), String::new());
    plant::write(&mut line, crate::now(), input);
    let sent = stream
        .set_read_timeout(Some(PATIENCE * 2))
        .and_then(|()| stream.write_all(&line));
    match sent.and_then(|()| stream.read_to_string(&mut answer)) {
        Ok(1..) => Ok(answer == "done\n"),
        _ => Err("the crossing node does not answer, and the command is void; see its log".into()),
    }
}
