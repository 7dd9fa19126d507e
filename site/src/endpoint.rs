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
        let (address, name) = match text.strip_prefix("socketcand://") {
            Some(rest) => rest
                .split_once('/')
                .map_or((Some(rest), "can0"), |(address, name)| {
                    (Some(address), name)
                }),
            None => (None, text),
        };
        let plain = |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c);
        if !(1..=15).contains(&name.len())
            || !name.chars().all(plain)
            || name.starts_with(['-', '.'])
        {
            return Err(format!(
                "{text:?} is no bus; write an interface such as can0, or socketcand://HOST:PORT/can0"
            ));
        }
        let has_port = |address: &str| {
            address
                .rsplit_once(':')
                .is_some_and(|(_, port)| port.parse::<u16>().is_ok())
        };
        match address {
            None => Ok(Self::Interface(name.into())),
            Some(address) if has_port(address) => Ok(Self::Server {
                address: address.into(),
                channel: name.into(),
            }),
            Some(address) => Err(format!(
                "{address:?} has no port; write it like {DEFAULT_SERVER}"
            )),
        }
    }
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
