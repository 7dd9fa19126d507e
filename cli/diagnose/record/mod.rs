//! `railcan record`: the black box.

mod archive;

use std::io::Read;
use std::path::PathBuf;

use anyhow::{Context, Error, Result, bail, ensure};
use railcan_site::Endpoint;

use self::archive::Archive;
use crate::shared::site_flag::SiteFlag;
use crate::shared::tap::Tap;
use crate::shared::{candump, time};

const LEAST_SIZE: u64 = 10_000;
/// This holds all the lines that one frame makes, so each read of the tap is one frame.
const CHUNK_BYTES: usize = 1_024;

#[derive(Debug, clap::Args)]
pub struct RecordFlags {
    #[command(flatten)]
    site: SiteFlag,
    /// The bus to record [default: the site's first]
    #[arg(long)]
    bus: Option<Endpoint>,
    /// The folder for the files, which are named railcan-NUMBER.log
    #[arg(long, value_name = "DIR", default_value = ".")]
    dir: PathBuf,
    /// The most that the files take together, such as 500k, 256M or 2G. The oldest goes first
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = parse_size)]
    max_size: u64,
    /// Wait for an interface that is missing or down
    #[arg(long)]
    wait: bool,
}

fn parse_size(text: &str) -> Result<u64> {
    let text = text.to_lowercase();
    let text = text.trim_end_matches('b');
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let (number, unit) = text.split_at(digits);
    let factor = match unit.trim() {
        "" => 1,
        "k" => 1_000,
        "m" => 1_000_000,
        "g" => 1_000_000_000,
        _ => bail!("write it like 256M"),
    };
    let bytes = number.parse::<u64>()?.saturating_mul(factor);
    ensure!(bytes >= LEAST_SIZE, "it must be at least 10k");
    Ok(bytes)
}

impl RecordFlags {
    pub fn run(self) -> Result<()> {
        let site = self.site.load()?;
        let bus = self.bus.as_ref().unwrap_or(&site.buses[0].endpoint);
        if !self.wait {
            railcan_nodes::bus::check(bus, site.buses[0].bitrate).map_err(Error::msg)?;
        }
        let folder = self.dir.display();
        let mut archive = Archive::open(&self.dir, self.max_size)
            .with_context(|| format!("cannot record in {folder}"))?;
        eprintln!("recording {bus} in {folder}");

        let mut tap = Tap::new(bus);
        let mut chunk = [0; CHUNK_BYTES];
        let mut lost_frames = 0u32;
        loop {
            let length = tap.read(&mut chunk)?;
            let mut lines = Vec::new();
            if lost_frames > 0 {
                candump::write_drops(&mut lines, time::date(), bus.name(), lost_frames);
            }
            lines.extend_from_slice(&chunk[..length]);
            if let Err(error) = archive.append(&lines) {
                if lost_frames == 0 {
                    eprintln!(
                        "cannot write in {folder}: {error}; frames are lost until there is room"
                    );
                }
                lost_frames = lost_frames.saturating_add(1);
            } else if lost_frames > 0 {
                eprintln!("recording again, after losing {lost_frames} frames");
                lost_frames = 0;
            }
        }
    }
}
