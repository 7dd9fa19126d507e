//! The files of the record, which together stay within a size.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, SyncSender};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustix::fs::{Access, FlockOperation};

/// The size is shared among this many files, so that rotation drops only that share of the record.
const FILES: u64 = 8;
/// A power cut loses at most about this much.
const SYNC_PERIOD: Duration = Duration::from_secs(1);
const MOST_WAITING_SYNCS: usize = 2;
const NUMBER_DIGITS: usize = 8;

/// One file. Files are numbered, not dated, since a board's date jumps.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Volume {
    number: u64,
    size: u64,
}

impl Volume {
    /// The volume that a folder's entry is, if its name is that of one.
    fn of(entry: fs::DirEntry) -> Option<Self> {
        let name = entry.file_name();
        let name = name.to_str()?;
        let digits = name.strip_prefix("railcan-")?.strip_suffix(".log")?;
        if digits.len() != NUMBER_DIGITS {
            return None;
        }
        Some(Self {
            number: digits.parse().ok()?,
            size: entry.metadata().ok()?.len(),
        })
    }

    fn file_name(self) -> String {
        format!("railcan-{:0NUMBER_DIGITS$}.log", self.number)
    }
}

pub struct Archive {
    folder: PathBuf,
    max_size: u64,
    /// The oldest comes first.
    volumes: VecDeque<Volume>,
    /// The newest volume, once this process has started one.
    current: Option<File>,
    /// Takes files to flush to the disk, which is too slow to wait for.
    syncer: SyncSender<File>,
    last_sync: Instant,
    /// Keeps a second recorder out of the folder.
    _lock: File,
}

impl Archive {
    pub fn open(folder: &Path, max_size: u64) -> Result<Self> {
        fs::create_dir_all(folder)?;
        rustix::fs::access(folder, Access::WRITE_OK)?;
        let lock = File::open(folder)?;
        rustix::fs::flock(&lock, FlockOperation::NonBlockingLockExclusive)
            .context("another recorder is using it")?;
        let entries = fs::read_dir(folder)?.flatten();
        let mut volumes: Vec<Volume> = entries.filter_map(Volume::of).collect();
        volumes.sort_unstable();
        Ok(Self {
            folder: folder.into(),
            max_size,
            volumes: volumes.into(),
            current: None,
            syncer: spawn_syncer(lock.try_clone()?),
            last_sync: Instant::now(),
            _lock: lock,
        })
    }

    /// Writes whole lines or nothing. On a full disk the newest frames take the place of the
    /// oldest.
    pub fn append(&mut self, lines: &[u8]) -> io::Result<()> {
        loop {
            match self.try_append(lines) {
                Err(error) if error.kind() == io::ErrorKind::StorageFull && self.can_drop() => {
                    self.drop_oldest();
                }
                result => return result,
            }
        }
    }

    fn try_append(&mut self, lines: &[u8]) -> io::Result<()> {
        let length = lines.len() as u64;
        let newest = self.volumes.back().copied().unwrap_or_default();
        // Each start of the recorder begins a new file, since the last may end in half a line.
        if self.current.is_none() || newest.size + length > self.max_size / FILES {
            self.start_volume(newest.number + 1)?;
        }
        while self.total_size() + length > self.max_size && self.can_drop() {
            self.drop_oldest();
        }

        let (Some(file), Some(volume)) = (&mut self.current, self.volumes.back_mut()) else {
            return Ok(());
        };
        if let Err(error) = file.write_all(lines) {
            file.set_len(volume.size).ok();
            return Err(error);
        }
        volume.size += length;
        if self.last_sync.elapsed() >= SYNC_PERIOD {
            self.last_sync = Instant::now();
            self.syncer.try_send(file.try_clone()?).ok();
        }
        Ok(())
    }

    fn start_volume(&mut self, number: u64) -> io::Result<()> {
        let volume = Volume { number, size: 0 };
        let path = self.folder.join(volume.file_name());
        let file = File::options().append(true).create(true).open(path)?;
        if let Some(full) = self.current.replace(file) {
            self.syncer.try_send(full).ok();
        }
        self.volumes.push_back(volume);
        Ok(())
    }

    fn total_size(&self) -> u64 {
        self.volumes.iter().map(|volume| volume.size).sum()
    }

    /// The only volume is never dropped.
    fn can_drop(&self) -> bool {
        self.volumes.len() > 1
    }

    fn drop_oldest(&mut self) {
        if let Some(oldest) = self.volumes.pop_front() {
            fs::remove_file(self.folder.join(oldest.file_name())).ok();
        }
    }
}

/// Starts the thread that flushes each file that it is sent, and then the folder that names it.
fn spawn_syncer(folder: File) -> SyncSender<File> {
    let (syncer, files) = mpsc::sync_channel::<File>(MOST_WAITING_SYNCS);
    std::thread::spawn(move || {
        for file in files {
            if file.sync_data().is_ok() {
                folder.sync_all().ok();
            }
        }
    });
    syncer
}
