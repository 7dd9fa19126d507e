//! From a site file of version 1 to one of version 2.

use railcan_site::Upgrade;

use crate::files::{DEMO, read};

const PARK_AS_RELEASED: &str = include_str!("../../../tests/data/version-1-sites/park.toml");
const OLD_VERSION: &str = "version = 1";
const NEW_VERSION: &str = "version = 2";

/// A title with other ones in it. In UTF-16, `ı` and `ㄱ` each have a byte that is ASCII's `1`.
const TITLE: &str = "# Sarıyer ㄱ line 1, as of 1.11.\n";

fn upgrade(bytes: &[u8]) -> Upgrade {
    Upgrade::of("site.toml", bytes).unwrap()
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

#[test]
fn only_the_version_changes_however_the_file_was_saved() {
    let old = format!("{TITLE}{PARK_AS_RELEASED}");
    let new = old.replace(OLD_VERSION, NEW_VERSION);
    let ways_to_save: [fn(&str) -> Vec<u8>; 6] = [
        |text| text.into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\u{FEFF}{text}").into(),
        |text| utf16(text, u16::to_le_bytes),
        |text| utf16(&format!("\u{FEFF}{text}"), u16::to_le_bytes),
        |text| utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
    ];
    for save in ways_to_save {
        assert_eq!(upgrade(&save(&old)), Upgrade::Rewritten(save(&new)));
    }
}

#[test]
fn the_version_keeps_its_spelling_and_its_comment() {
    let old = PARK_AS_RELEASED.replace(OLD_VERSION, "VERSION='1' # since 2011");
    let new = PARK_AS_RELEASED.replace(OLD_VERSION, "VERSION='2' # since 2011");
    assert_eq!(upgrade(old.as_bytes()), Upgrade::Rewritten(new.into()));
}

#[test]
fn an_upgraded_file_has_the_digest_of_the_old_one() {
    let Upgrade::Rewritten(new) = upgrade(PARK_AS_RELEASED.as_bytes()) else {
        panic!("the park's layout is long enough");
    };
    assert_eq!(
        read(new).unwrap().wire,
        read(PARK_AS_RELEASED).unwrap().wire
    );
}

#[test]
fn a_file_of_version_2_needs_no_upgrade() {
    assert_eq!(upgrade(DEMO.as_bytes()), Upgrade::NotNeeded);
}

#[test]
fn a_wrong_file_is_refused_with_its_line() {
    let refusal = Upgrade::of("site.toml", b"version = 1\nnmae = 'Park'").unwrap_err();
    assert_eq!(refusal.line, Some(2));
}
