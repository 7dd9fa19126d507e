//! The names of the interfaces that the logs mention.

/// How many interfaces are told apart. Any more count as the last of these.
const MOST_INTERFACES: usize = 255;
const LONGEST_NAME: usize = 32;

/// The position of `name` among `names`, to which it is added if it is new.
pub(super) fn intern(names: &mut Vec<String>, name: &[u8]) -> u8 {
    // Nearly every frame ends here, with nothing allocated.
    if let Some(position) = names.iter().position(|known| known.as_bytes() == name) {
        return position as u8;
    }
    let name = printable(name);
    if let Some(position) = names.iter().position(|known| *known == name) {
        return position as u8;
    }
    if names.len() < MOST_INTERFACES {
        names.push(name);
    }
    (names.len() - 1) as u8
}

fn printable(name: &[u8]) -> String {
    let letter = |&byte: &u8| {
        if byte.is_ascii_graphic() {
            char::from(byte)
        } else {
            '?'
        }
    };
    name.iter().take(LONGEST_NAME).map(letter).collect()
}
