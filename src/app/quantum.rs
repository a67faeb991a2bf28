//! The physics, for use without a pipeline. Matrices are `ndarray` arrays of `num_complex::Complex64`.
//!
//! ```
//! use ndarray::array;
//! use num_complex::Complex64 as C;
//!
//! // Level 1 decays, so an even mixture is purified.
//! let target = array![[C::ZERO, C::ZERO], [C::ZERO, -C::I]];
//! let (state, log_norm) = sfe::quantum::evolve(&target, &(ndarray::Array2::eye(2) * C::from(0.5)), 20.0)?;
//! assert!((log_norm - 0.5_f64.ln()).abs() < 1e-12);
//! assert!(sfe::quantum::fidelity(&state, &array![[C::ONE, C::ZERO], [C::ZERO, C::ZERO]])? > 1.0 - 1e-12);
//! # Ok::<(), sfe::Error>(())
//! ```

use crate::linalg::{self, Padded};
use crate::physics::model::system::{Kind, System};
use crate::physics::model::{Model, hermitian, state};
use crate::physics::solvers::{Equation, Method, Problem, solve};
use crate::physics::synthesis::cavity::{Potential, Transform};
use crate::support::error::problem;
use crate::{Error, physics};
use ndarray::Array2;
use num_complex::Complex64;

fn require(holds: bool, what: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(problem!("{what}").into()) }
}

fn check_square(matrix: &Array2<Complex64>) -> Result<(), Error> {
    require(
        matrix.is_square() && !matrix.is_empty() && linalg::is_finite(matrix),
        "a matrix must be square, finite and not empty",
    )
}

fn check_hermitian(matrix: &Array2<Complex64>, tolerance: f64) -> Result<(), Error> {
    check_square(matrix).and_then(|()| {
        require(
            linalg::hermitian_defect(matrix).0 <= tolerance * linalg::largest_entry(matrix),
            "the matrix must be Hermitian",
        )
    })
}

fn normalised(density: &Array2<Complex64>) -> Result<Array2<Complex64>, Error> {
    check_hermitian(density, state::TOLERANCE)?;
    let trace = density.diag().sum().re;
    require(
        trace > 0.0 && linalg::eigh(density).values[0] >= -state::TOLERANCE * trace,
        "a density matrix must be positive",
    )?;
    Ok(state::unit_trace(density))
}

/// The Hermitian `[H_R, H_I]` of `H_T = H_R − i·H_I`.
pub fn decompose(target: &Array2<Complex64>) -> Result<[Array2<Complex64>; 2], Error> {
    check_square(target)?;
    let parts = physics::model::target::decompose(&Padded::with_zeros(target.clone()));
    Ok([parts.real.block.into_matrix(), parts.imaginary.block.into_matrix()])
}

/// The cavity potential `V(x, θ)` at each of `xs`, whose mean in the rotating frame is the Hermitian `operator` on the
/// first Fock states.
pub fn potential(operator: &Array2<Complex64>, lambda: f64, xs: &[f64], theta: f64) -> Result<Vec<f64>, Error> {
    check_hermitian(operator, hermitian::ROUNDING)?;
    require(
        lambda > 0.0 && xs.iter().all(|x| x.abs() <= 1000.0 * lambda.sqrt()),
        "λ must be positive, and |x| at most 1000·√λ",
    )?;
    Ok(Transform::new(&Padded::with_zeros(operator.clone()), lambda).values(xs)(theta))
}

/// `exp(−iHt)·ρ·exp(iH†t)` with unit trace, and the natural logarithm of the trace that it had. It fails where
/// rounding would decide the result, as for a state that starts exactly in a mode that decays faster than another.
pub fn evolve(
    hamiltonian: &Array2<Complex64>,
    density: &Array2<Complex64>,
    t: f64,
) -> Result<(Array2<Complex64>, f64), Error> {
    check_square(hamiltonian)?;
    require(hamiltonian.dim() == density.dim(), "the two matrices must have one size")?;
    require(
        (0.0..=1e10).contains(&(t * linalg::norm_bound(hamiltonian))),
        "t must be at least 0, and ‖H‖·t at most 1e10",
    )?;
    let initial = state::factor(&normalised(density)?);
    let model = Model::of_target(System::new(Kind::Levels, hamiltonian.nrows(), 1.0, 1.0), &hamiltonian.clone().into());
    let solution = solve(&Problem::new(model, Equation::Ket, initial, [t]), Method::Auto)?;
    let end = solution.last();
    // Beyond this the result is not even roughly right, and there is no other way to say so.
    require(
        end.rounding < 1e-2,
        "rounding decides this result: the state has next to no share in the modes that decay most slowly",
    )?;
    Ok((state::density(&end.state.matrix), 2.0 * end.state.log_norm))
}

/// The root fidelity `Tr √(√ρ σ √ρ)` of two density matrices, which are normalised first.
pub fn fidelity(rho: &Array2<Complex64>, sigma: &Array2<Complex64>) -> Result<f64, Error> {
    require(rho.dim() == sigma.dim(), "the two matrices must have one size")?;
    Ok(physics::analysis::fidelity::fidelity(
        &state::Density::Mixed(normalised(rho)?),
        &state::factor(&normalised(sigma)?),
    ))
}

/// The Wigner function of a density matrix, with a row for each of `xs` and a column for each of `ps`.
pub fn wigner(density: &Array2<Complex64>, lambda: f64, xs: &[f64], ps: &[f64]) -> Result<Array2<f64>, Error> {
    require(lambda > 0.0, "λ must be positive")?;
    let values = physics::analysis::wigner::wigner(&normalised(density)?, lambda, xs, ps);
    Ok(Array2::from_shape_vec((xs.len(), ps.len()), values).expect("a value for each point"))
}
