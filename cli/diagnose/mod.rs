//! The commands that find out what happened on a bus.

mod check;
mod contents;
mod dbc;
mod decode;
mod record;

pub use self::check::CheckFlags;
pub use self::dbc::DbcFlags;
pub use self::decode::DecodeFlags;
pub use self::record::RecordFlags;
