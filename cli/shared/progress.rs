//! The progress bar of the commands that take long.

use indicatif::{ProgressBar, ProgressStyle};

/// A progress bar on stderr, which shows only on a terminal. `counts` is an indicatif template.
pub fn bar(length: u64, counts: &str) -> ProgressBar {
    let template = format!("{{bar:40}} {counts}, {{eta}} left");
    let style =
        ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length).with_style(style)
}
