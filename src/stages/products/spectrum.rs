//! What is known of eigenvalues before they are computed.

use crate::linalg::C64;

#[derive(Clone, Copy)]
pub struct Spectrum {
    /// How many there are.
    pub dimension: usize,
    /// Of an eigenvector.
    pub rows: usize,
    /// They are known up to multiples of this: 2π/T for a drive, and 2πi/T for its Liouvillian.
    pub zone: Option<C64>,
}

/// Eigenvalues that are followed along a sweep.
pub struct Branches {
    pub along: String,
    /// The most that any sweep point has.
    pub dimension: usize,
}
