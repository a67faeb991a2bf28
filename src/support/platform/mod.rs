//! Every call that is particular to the operating system. `unix` and `windows` offer the same names.

mod home;
#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod system;

pub use home::expand_home;
pub use system::*;
