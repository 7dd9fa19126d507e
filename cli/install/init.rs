//! `railcan init`, and the man pages and completions that the package ships.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use clap_complete::Shell;
use railcan_protocol::field::Words;
use railcan_site::NodeKind;

use crate::Verdict;

#[derive(Debug, clap::Args)]
pub struct Init {
    /// The file to write, which must not exist; - is standard output
    #[arg(default_value = "site.toml")]
    file: PathBuf,
}

impl Init {
    pub fn run(self) -> Verdict {
        let (text, name) = (
            include_bytes!("../../deploy/sites/first-crossing.toml"),
            self.file.display(),
        );
        if self.file.as_os_str() == "-" {
            std::io::stdout().write_all(text)?;
            return Ok(true);
        }
        File::create_new(&self.file)
            .and_then(|mut file| file.write_all(text))
            .with_context(|| format!("cannot make {name}"))?;
        eprintln!("Wrote {name}. Edit it, and then try: railcan sim --site {name}");
        Ok(true)
    }
}

#[derive(Debug, clap::Args)]
pub struct Manuals {
    /// A folder to fill as /usr/share is
    share: PathBuf,
}

impl Manuals {
    pub fn run(self, railcan: clap::Command) -> Verdict {
        let folder =
            |name| std::fs::create_dir_all(self.share.join(name)).map(|()| self.share.join(name));
        for command in NodeKind::ALL
            .iter()
            .map(|kind| railcan_nodes::command(*kind))
            .chain([railcan])
        {
            let name = command.get_name().to_owned();
            for (shell, place, file) in [
                (Shell::Bash, "bash-completion/completions", name.clone()),
                (Shell::Zsh, "zsh/vendor-completions", format!("_{name}")),
                (
                    Shell::Fish,
                    "fish/vendor_completions.d",
                    format!("{name}.fish"),
                ),
            ] {
                clap_complete::generate(
                    shell,
                    &mut command.clone(),
                    &name,
                    &mut File::create(folder(place)?.join(file))?,
                );
            }
            clap_mangen::generate_to(command, folder("man/man1")?)?;
        }
        Ok(true)
    }
}
