//! One node as the live plant knows it: its process, and the socket that stands for its pins.

use std::io::{self, Write};
use std::net::{Shutdown, TcpStream};
use std::process::{Child, Command};

use railcan_control::input::Input;
use railcan_nodes::io::plant;
use railcan_protocol::units::Instant;
use rustix::process::{Pid, Signal, kill_process};

/// A process that ends with this value.
struct OwnedChild(Child);

impl Drop for OwnedChild {
    fn drop(&mut self) {
        if self.0.kill().is_ok() {
            self.0.wait().ok();
        }
    }
}

#[derive(Default)]
pub(super) struct RemoteNode {
    /// Whether the plant has switched it on.
    pub powered: bool,
    pub socket: Option<TcpStream>,
    process: Option<OwnedChild>,
}

impl RemoteNode {
    /// Starts its process, unless that runs already.
    pub fn start(&mut self, command: impl FnOnce() -> Command) -> io::Result<()> {
        if self.process.is_none() {
            self.process = Some(OwnedChild(command().spawn()?));
        }
        Ok(())
    }

    pub fn stop(&mut self) {
        self.process = None;
    }

    pub fn signal(&self, signal: Signal) -> io::Result<()> {
        if let Some(process) = &self.process {
            kill_process(Pid::from_child(&process.0), signal)?;
        }
        Ok(())
    }

    /// A node whose socket has filled up is cut off, as a GPIO buffer overflows. It then joins
    /// again, and gets all levels afresh.
    pub fn send(&mut self, at: Instant, input: Input) {
        let Some(socket) = &mut self.socket else {
            return;
        };
        let mut line = Vec::new();
        plant::write(&mut line, at, input);
        if socket.write_all(&line).is_err() {
            socket.shutdown(Shutdown::Both).ok();
            self.socket = None;
        }
    }
}
