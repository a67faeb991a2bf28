//! Exit statuses.

use crate::Summary;

pub const FAILED: u8 = 1;
pub const INVALID: u8 = 2;
const INTERRUPTED: u8 = 130;

pub fn status(summary: &Summary) -> u8 {
    if summary.was_interrupted { INTERRUPTED } else { u8::from(!summary.is_success()) * FAILED }
}
