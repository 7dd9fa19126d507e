//! The filter of `--changes`.

use std::collections::HashMap;

use railcan_log::listen::{Hearing, Verdict};
use railcan_log::read::Entry;
use railcan_protocol::message::Kind;

/// Past this many identifiers all are forgotten, so that random traffic cannot fill the memory.
const MOST_IDENTIFIERS: usize = 50_000;
/// The bytes of one of the site's frames that come before its counter and CRC.
const PAYLOAD_BYTES: usize = 4;

#[derive(PartialEq, Eq, Hash)]
struct IdentifierOnInterface {
    interface: u8,
    id: u32,
    extended: bool,
}

/// What was last shown for each identifier.
#[derive(Default)]
pub struct ChangeFilter {
    shown: HashMap<IdentifierOnInterface, Vec<u8>>,
}

impl ChangeFilter {
    /// Takes a frame, and returns whether to show it. It is shown if it is unsound, or if it
    /// differs from the last with its identifier in more than counter and nonce.
    pub fn admit(&mut self, entry: &Entry, hearing: &Hearing) -> bool {
        let data = entry.frame.data();
        let kind = hearing.ours.map(|ours| ours.address.kind);
        let content = match (hearing.verdict, kind) {
            (Verdict::Copy, _)
            | (Verdict::Ok | Verdict::Unverified, Some(Kind::Challenge | Kind::Answer)) => {
                return false;
            }
            // A hello has its boot number where other frames have their counter.
            (Verdict::Foreign, _) | (Verdict::Ok, Some(Kind::Hello)) => data,
            (Verdict::Ok | Verdict::Unverified, _) => &data[..PAYLOAD_BYTES],
            _ => return true,
        };
        if self.shown.len() > MOST_IDENTIFIERS {
            self.shown.clear();
        }
        let identifier = IdentifierOnInterface {
            interface: entry.interface,
            id: entry.frame.id,
            extended: entry.frame.extended,
        };
        let last = self.shown.insert(identifier, content.into());
        last.is_none_or(|last| last != content)
    }
}
