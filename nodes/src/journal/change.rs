//! Noticing that a published message differs from the last one.

/// A published message that differs from the last one.
pub(super) struct Change<M> {
    pub before: Option<M>,
    pub after: M,
}

/// Stores what is published now, and returns the change if there is one.
pub(super) fn store<M: Copy + PartialEq>(
    stored: &mut Option<M>,
    published: Option<M>,
) -> Option<Change<M>> {
    let before = *stored;
    *stored = published;
    if published == before {
        return None;
    }
    published.map(|after| Change { before, after })
}
