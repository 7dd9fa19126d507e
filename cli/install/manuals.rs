//! The hidden `railcan manuals`: the man pages and completions that the package ships.

use std::fs::{self, File};
use std::io;
use std::path::PathBuf;

use anyhow::Result;
use clap::Command;
use clap_complete::Shell;
use railcan_protocol::field::Words;
use railcan_site::NodeKind;

#[derive(Debug, clap::Args)]
pub struct ManualsFlags {
    /// A folder to fill as /usr/share is
    share: PathBuf,
}

impl ManualsFlags {
    pub fn run(self, railcan: Command) -> Result<()> {
        for &kind in NodeKind::ALL {
            self.document(railcan_nodes::command(kind))?;
        }
        Ok(self.document(railcan)?)
    }

    fn document(&self, command: Command) -> io::Result<()> {
        let name = command.get_name();
        let bash = self.make_folder("bash-completion/completions")?;
        write_completions(&command, Shell::Bash, bash.join(name))?;
        let zsh = self.make_folder("zsh/vendor-completions")?;
        write_completions(&command, Shell::Zsh, zsh.join(format!("_{name}")))?;
        let fish = self.make_folder("fish/vendor_completions.d")?;
        write_completions(&command, Shell::Fish, fish.join(format!("{name}.fish")))?;
        clap_mangen::generate_to(command, self.make_folder("man/man1")?)
    }

    /// Makes a folder under `share`, and returns its path.
    fn make_folder(&self, name: &str) -> io::Result<PathBuf> {
        let path = self.share.join(name);
        fs::create_dir_all(&path)?;
        Ok(path)
    }
}

fn write_completions(command: &Command, shell: Shell, path: PathBuf) -> io::Result<()> {
    let mut file = File::create(path)?;
    clap_complete::generate(shell, &mut command.clone(), command.get_name(), &mut file);
    Ok(())
}
