//! How a node reaches a bus.

use std::fmt;
use std::str::FromStr;

/// Where `railcan bus` listens unless told otherwise. The port is socketcand's.
pub const DEFAULT_SERVER: &str = "127.0.0.1:29536";

/// How to reach a bus.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Endpoint {
    /// A SocketCAN interface, such as `can0`.
    Interface(String),
    /// A channel of a socketcand server, written `socketcand://HOST:PORT/CHANNEL`.
    Server {
        /// The host and port.
        address: String,
        /// The server's name for the bus.
        channel: String,
    },
}

impl Default for Endpoint {
    fn default() -> Self {
        Self::Server {
            address: DEFAULT_SERVER.into(),
            channel: "can0".into(),
        }
    }
}

impl FromStr for Endpoint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let Some(server) = text.strip_prefix("socketcand://") else {
            check_name(text, text)?;
            return Ok(Self::Interface(text.into()));
        };
        let (address, channel) = server.split_once('/').unwrap_or((server, "can0"));
        check_name(channel, text)?;
        let port = address.rsplit_once(':').map(|(_host, port)| port);
        if port.is_none_or(|port| port.parse::<u16>().is_err()) {
            return Err(format!(
                "{address:?} has no port; write it like {DEFAULT_SERVER}"
            ));
        }
        Ok(Self::Server {
            address: address.into(),
            channel: channel.into(),
        })
    }
}

/// A name must suit the kernel, and stay one harmless word in a command that a message suggests.
fn check_name(name: &str, whole_text: &str) -> Result<(), String> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c);
    let fits = (1..=15).contains(&name.len());
    if fits && name.chars().all(is_plain) && !name.starts_with(['-', '.']) {
        return Ok(());
    }
    Err(format!(
        "{whole_text:?} is no bus; write an interface such as can0, or socketcand://HOST:PORT/can0"
    ))
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Interface(name) => f.write_str(name),
            Self::Server { address, channel } => write!(f, "socketcand://{address}/{channel}"),
        }
    }
}

impl Endpoint {
    /// The name that a candump log gives this bus.
    pub fn name(&self) -> &str {
        let (Self::Interface(name) | Self::Server { channel: name, .. }) = self;
        name
    }
}
