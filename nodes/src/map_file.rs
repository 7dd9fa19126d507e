//! A lineside controller's watch on its site file, from which it takes a new edition of the map
//! with no restart.

use std::io;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use railcan_protocol::wire::{Framing, MapEdition};
use railcan_site::Site;
use railcan_site::file::Source;
use tracing::{info, warn};

const LOOK_INTERVAL: Duration = Duration::from_secs(2);

/// A file's bytes, or why they cannot be read.
type Contents = Result<Vec<u8>, String>;

/// What the last look found.
enum LastLook {
    Nothing,
    /// These contents were new. They may be half of a file that is still being written.
    Changed(Contents),
    /// These contents were found twice, and have been dealt with.
    Settled(Contents),
}

struct MapFile {
    path: PathBuf,
    framing: Framing,
    edition: MapEdition,
    last_look: LastLook,
}

/// Looks at the file on a thread of its own (rule 5), and passes on each new edition. The
/// systemd unit keeps that thread out of real-time scheduling, so parsing never holds up a step.
pub(crate) fn watch(
    path: PathBuf,
    framing: Framing,
    edition: MapEdition,
) -> io::Result<Receiver<MapEdition>> {
    let mut file = MapFile {
        path,
        framing,
        edition,
        last_look: LastLook::Nothing,
    };
    let (sender, editions) = mpsc::channel();
    std::thread::Builder::new().spawn(move || {
        loop {
            std::thread::sleep(LOOK_INTERVAL);
            if let Some(edition) = file.look()
                && sender.send(edition).is_err()
            {
                return;
            }
        }
    })?;
    Ok(editions)
}

impl MapFile {
    /// Returns the file's edition if that is new.
    fn look(&mut self) -> Option<MapEdition> {
        let contents = Source::read_bytes(&self.path).map_err(|error| error.to_string());
        let contents = self.last_look.newly_settled(contents)?;
        match contents.and_then(|bytes| self.edition_in(&bytes)) {
            Ok(edition) if edition == self.edition => None,
            Ok(edition) => {
                info!(
                    "takes edition {} of the map, with digest {:05X}, from {}",
                    edition.number,
                    edition.digest,
                    self.path.display()
                );
                self.edition = edition;
                Some(edition)
            }
            Err(reason) => {
                warn!("keeps edition {} of the map: {reason}", self.edition.number);
                None
            }
        }
    }

    fn edition_in(&self, bytes: &[u8]) -> Result<MapEdition, String> {
        let name = self.path.display().to_string();
        let site = Source::decode(name.clone(), bytes).and_then(|source| Site::parse(&source));
        let site = site.map_err(|error| error.to_string())?;
        match site.map {
            Some(edition) if site.wire == self.framing => Ok(edition),
            Some(_) | None => Err(format!(
                "more than the map has changed in {name}; restart every node with it, or put the \
                 old file back"
            )),
        }
    }
}

impl LastLook {
    /// Takes what a look has found. Returns it if this is the second look in a row to find it.
    ///
    /// Half a file can be a valid site with fewer beacons, whose edition would stop every train.
    fn newly_settled(&mut self, found: Contents) -> Option<Contents> {
        match self {
            Self::Settled(known) if *known == found => None,
            Self::Changed(known) if *known == found => {
                *self = Self::Settled(found.clone());
                Some(found)
            }
            Self::Nothing | Self::Changed(_) | Self::Settled(_) => {
                *self = Self::Changed(found);
                None
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_broken_file_or_that_of_another_site_gives_no_edition() {
        let file = MapFile {
            path: "site.toml".into(),
            framing: railcan_protocol::wire::Wire {
                base: 0x100,
                digest: 1,
            }
            .into(),
            edition: MapEdition::default(),
            last_look: LastLook::Nothing,
        };
        let refusal = |bytes: &[u8]| file.edition_in(bytes).unwrap_err();
        assert!(refusal(b"name = ").contains("site.toml"));
        let other_site = include_bytes!("../../deploy/sites/demo.toml");
        assert!(refusal(other_site).starts_with("more than the map has changed"));
    }

    #[test]
    fn contents_count_once_and_only_when_two_looks_in_a_row_find_them() {
        let mut last_look = LastLook::Nothing;
        let looks = ["half", "whole", "whole", "whole", "next", "whole", "whole"];
        let counted = looks.map(|text| last_look.newly_settled(Ok(text.into())).is_some());
        assert_eq!(counted, [false, false, true, false, false, false, true]);
    }
}
