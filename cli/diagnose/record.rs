//! `railcan record`: the black box.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, SyncSender};
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result, ensure};
use railcan_site::Endpoint;

use crate::Verdict;
use crate::shared::site_flag::SiteFlag;
use crate::shared::tap::{self, Tap};

/// The cap is shared among this many files, so that rotation drops only this share of the record.
const FILES: u64 = 8;
/// A power cut loses at most about this much.
const SYNC: Duration = Duration::from_secs(1);

#[derive(Debug, clap::Args)]
pub struct Flags {
    #[command(flatten)]
    site: SiteFlag,
    /// The bus to record [default: the site's first]
    #[arg(long)]
    bus: Option<Endpoint>,
    /// The folder for the files, which are named railcan-NUMBER.log
    #[arg(long, value_name = "DIR", default_value = ".")]
    dir: PathBuf,
    /// The most that the files take together, such as 500k, 256M or 2G. The oldest goes first
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = size)]
    max_size: u64,
    /// Wait for an interface that is missing or down
    #[arg(long)]
    wait: bool,
}

fn size(text: &str) -> Result<u64> {
    let text = text.to_lowercase();
    let (number, unit) = text.trim_end_matches('b').split_at(
        text.find(|c: char| !c.is_ascii_digit())
            .unwrap_or(text.len()),
    );
    let power = ["", "k", "m", "g"]
        .iter()
        .position(|&known| known == unit.trim())
        .context("write it like 256M")?;
    let bytes = number
        .parse::<u64>()?
        .saturating_mul(1_000u64.pow(power as u32));
    ensure!(bytes >= 10_000, "it must be at least 10k");
    Ok(bytes)
}

impl Flags {
    pub fn run(self) -> Verdict {
        let site = self.site.load()?;
        let bus = self.bus.as_ref().unwrap_or(&site.buses[0].endpoint);
        if !self.wait {
            railcan_nodes::bus::check(bus, site.buses[0].bitrate).map_err(Error::msg)?;
        }
        let mut files = Files::open(&self.dir, self.max_size)
            .with_context(|| format!("cannot record in {}", self.dir.display()))?;
        eprintln!("recording {bus} in {}", self.dir.display());
        let (mut tap, mut chunk, mut lost) = (Tap::new(bus), [0; 1_024], 0u32);
        loop {
            let (count, mut lines) = (tap.read(&mut chunk)?, Vec::new());
            if lost > 0 {
                tap::write_drops(&mut lines, tap::date(), bus.name(), lost);
            }
            lines.extend_from_slice(&chunk[..count]);
            match files.append(&lines) {
                Ok(()) if lost > 0 => {
                    eprintln!(
                        "recording again, after losing {} frames",
                        std::mem::take(&mut lost)
                    )
                }
                Ok(()) => {}
                Err(error) => {
                    (lost == 0).then(|| {
                        eprintln!(
                            "cannot write in {}: {error}; frames are lost until there is room",
                            self.dir.display()
                        )
                    });
                    lost = lost.saturating_add(1);
                }
            }
        }
    }
}

/// The files of the record. They are numbered, not dated, since a board's date jumps.
struct Files {
    folder: PathBuf,
    cap: u64,
    /// Each file's number and size, the oldest first.
    sizes: VecDeque<(u64, u64)>,
    current: Option<File>,
    /// Takes files to flush to the disk, which is too slow to wait for.
    syncer: SyncSender<File>,
    synced: Instant,
    _lock: File,
}

impl Files {
    fn open(folder: &Path, cap: u64) -> Result<Self> {
        fs::create_dir_all(folder)?;
        rustix::fs::access(folder, rustix::fs::Access::WRITE_OK)?;
        let lock = File::open(folder)?;
        rustix::fs::flock(&lock, rustix::fs::FlockOperation::NonBlockingLockExclusive)
            .context("another recorder is using it")?;
        let number = |name: &str| {
            name.strip_prefix("railcan-")?
                .strip_suffix(".log")
                .filter(|digits| digits.len() == 8)?
                .parse()
                .ok()
        };
        let sized = |entry: fs::DirEntry| {
            Some((
                number(entry.file_name().to_str()?)?,
                entry.metadata().ok()?.len(),
            ))
        };
        let mut sizes: Vec<_> = fs::read_dir(folder)?.flatten().filter_map(sized).collect();
        sizes.sort_unstable();
        let ((syncer, files), directory) = (mpsc::sync_channel::<File>(2), lock.try_clone()?);
        std::thread::spawn(move || {
            files
                .into_iter()
                .for_each(|file| _ = file.sync_data().and_then(|()| directory.sync_all()))
        });
        Ok(Self {
            folder: folder.into(),
            cap,
            sizes: sizes.into(),
            current: None,
            syncer,
            synced: Instant::now(),
            _lock: lock,
        })
    }

    fn path(&self, number: u64) -> PathBuf {
        self.folder.join(format!("railcan-{number:08}.log"))
    }

    /// Removes the oldest file, unless it is the only one.
    fn drop_oldest(&mut self) -> bool {
        let oldest = (self.sizes.len() > 1)
            .then(|| self.sizes.pop_front())
            .flatten();
        oldest
            .map(|(number, _)| fs::remove_file(self.path(number)))
            .is_some()
    }

    /// Writes whole lines or nothing. On a full disk the newest frames take the place of the oldest.
    fn append(&mut self, lines: &[u8]) -> io::Result<()> {
        loop {
            match self.try_append(lines) {
                Err(error) if error.kind() == io::ErrorKind::StorageFull && self.drop_oldest() => {}
                result => return result,
            }
        }
    }

    fn try_append(&mut self, lines: &[u8]) -> io::Result<()> {
        let (length, (number, size)) = (
            lines.len() as u64,
            self.sizes.back().copied().unwrap_or_default(),
        );
        if self.current.is_none() || size + length > self.cap / FILES {
            // A new file at each start: the last one may end in half a line.
            let file = File::options()
                .append(true)
                .create(true)
                .open(self.path(number + 1))?;
            self.current
                .replace(file)
                .into_iter()
                .for_each(|full| _ = self.syncer.try_send(full));
            self.sizes.push_back((number + 1, 0));
        }
        while self.sizes.iter().map(|&(_, size)| size).sum::<u64>() + length > self.cap
            && self.drop_oldest()
        {}
        let (Some(file), Some((_, size))) = (&mut self.current, self.sizes.back_mut()) else {
            return Ok(());
        };
        file.write_all(lines)
            .inspect_err(|_| _ = file.set_len(*size))?;
        *size += length;
        if self.synced.elapsed() >= SYNC {
            self.synced = Instant::now();
            self.syncer.try_send(file.try_clone()?).ok();
        }
        Ok(())
    }
}
