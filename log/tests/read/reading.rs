//! Reads logs from memory, to their end.

use railcan_log::read::{Entry, Logs, Relative, Remarks};
use railcan_protocol::wire::Wire;

/// Three frames on two interfaces, not quite in order of time.
pub const LOG: &str = "\
(1.5) can0 100#0102030405060708
(2.5) can1 7FF#
(2.0) can0 101#0102030405060708
";

/// All that was found in some logs.
pub struct ReadLogs {
    pub entries: Vec<Entry>,
    pub remarks: Remarks,
}

impl ReadLogs {
    pub fn of(mut logs: Logs<'_>) -> Self {
        let mut entries = Vec::new();
        while let Some(entry) = logs.next(&mut || {}).unwrap() {
            entries.push(entry);
        }
        Self {
            entries,
            remarks: logs.remarks,
        }
    }

    /// One thing of each entry.
    pub fn each<T>(&self, part: impl Fn(&Entry) -> T) -> Vec<T> {
        self.entries.iter().map(part).collect()
    }
}

pub fn read(log: impl AsRef<[u8]>) -> ReadLogs {
    read_together(&[log.as_ref()], None)
}

/// Reads logs for a site whose identifiers start at 0x100.
pub fn read_together(files: &[&[u8]], relative: Option<Relative>) -> ReadLogs {
    let mut logs = Logs::default();
    logs.ours = Some(
        Wire {
            base: 0x100,
            digest: 0,
        }
        .into(),
    );
    for &bytes in files {
        logs.add("log", bytes, relative).unwrap();
    }
    ReadLogs::of(logs)
}
