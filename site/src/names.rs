//! The names of things. They are any short text, and match in any letter case.

use crate::file::{Problem, Spanned};
use crate::require;

/// Whether two names name the same thing.
fn same_name(one: &str, other: &str) -> bool {
    one.trim().to_lowercase() == other.trim().to_lowercase()
}

/// The position of `name` among `names`, or a message that lists them.
pub fn find<'a>(
    what: &str,
    name: &str,
    names: impl IntoIterator<Item = &'a String>,
) -> Result<usize, String> {
    let names: Vec<_> = names.into_iter().map(String::as_str).collect();
    match names.iter().position(|known| same_name(known, name)) {
        Some(position) => Ok(position),
        None if names.is_empty() => Err(format!(
            "there is no {what} {name:?}; add one to the site file"
        )),
        None => Err(format!(
            "there is no {what} {name:?}; use one of: {}",
            names.join(", ")
        )),
    }
}

/// The same, for a name in a file.
pub(crate) fn refer<'a>(
    what: &str,
    name: &Spanned<String>,
    names: impl IntoIterator<Item = &'a String>,
) -> Result<usize, Problem> {
    find(what, name.get_ref(), names).map_err(|message| Problem::new(name.span(), message))
}

/// A name for a new thing, which none of `taken` may have.
pub(crate) fn declare<'a>(
    what: &str,
    name: &Spanned<String>,
    taken: impl IntoIterator<Item = &'a String>,
) -> Result<String, Problem> {
    let text = name.get_ref().trim();
    let plain = (1..=64).contains(&text.chars().count()) && !text.contains(char::is_control);
    require!(
        plain,
        name.span(),
        "a name must be 1 to 64 characters on one line"
    );
    require!(
        find(what, text, taken).is_err(),
        name.span(),
        "another {what} is also named {text:?}; rename one"
    );
    Ok(text.into())
}
