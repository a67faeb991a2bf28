//! One eigenvalue, with its vector and how far both can be trusted.

use crate::linalg::{C64, Matrix};

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Trouble {
    /// Eigenvectors coalesce, as at an exceptional point.
    Coalesced,
    /// The matrix is far from normal in a way that no rescaling of the levels removes.
    FarFromNormal,
    /// A drive damps the mode so much in one period that it is lost beside the others.
    Damped,
}

pub struct Mode {
    pub value: C64,
    /// An estimate, on the safe side, of how far rounding has moved the value.
    pub error: f64,
    pub is_resolved: bool,
    pub trouble: Option<Trouble>,
    /// A unit column whose largest entry is real and positive.
    pub vector: Matrix,
    /// What undoing the rescaling has made of the vector's rounding.
    pub vector_error: f64,
    /// `‖l‖‖r‖/|l†r|`
    pub condition: f64,
    /// The greatest `|⟨r|r′⟩|` with another eigenvector: 1 where two coalesce.
    pub overlap: f64,
}
