//! The least eigenvalue of a Hermitian matrix. For a large one it comes from products with a vector, by Lanczos's method.

use super::{Matrix, Square, eigh, inner, random_column};

/// Up to this size the matrix is decomposed.
const SMALL: usize = 256;

/// Of the eigenvector, beside the eigenvalue, which errs by its square over the gap and never by more than it. Beside the
/// norm it would be too much for a stiff matrix.
const RESIDUAL: f64 = 1e-11;

pub fn least_eigenvalue(hermitian: &Square) -> f64 {
    let decomposed = || eigh(&hermitian.matrix()).values[0];
    if hermitian.size() <= SMALL {
        return decomposed();
    }
    let [floor, ceiling] = hermitian.bounds();
    if floor == ceiling || (0..hermitian.size()).any(|level| hermitian.entry(level, level).re == floor) {
        return floor;
    }
    // A large multiple of the identity would hide the rest.
    let shift = if floor.midpoint(ceiling).abs() > ceiling - floor { floor.midpoint(ceiling) } else { 0.0 };
    let shifted = hermitian.clone().shifted((-shift).into());
    let scale = shifted.norm_bound();
    lanczos(&shifted.map(|z| z / scale)).map_or_else(decomposed, |value| floor.max(value * scale + shift))
}

/// The greatest less the least.
pub fn spread(hermitian: &Square) -> f64 {
    if hermitian.size() <= SMALL {
        let values = eigh(&hermitian.matrix()).values;
        return values[values.len() - 1] - values[0];
    }
    -least_eigenvalue(&hermitian.clone().map(|z| -z)) - least_eigenvalue(hermitian)
}

/// For a norm of at most 1. The vectors lose their orthogonality, which makes copies of eigenvalues but no false ones.
fn lanczos(matrix: &Square) -> Option<f64> {
    let size = matrix.size();
    let (mut previous, mut current) = (Matrix::zeros((size, 1)), random_column(size, 0));
    let (mut diagonal, mut beside, mut next_look) = (Vec::new(), Vec::<f64>::new(), 8);
    for count in 1..4 * size {
        let mut next = matrix.apply(&current);
        next.scaled_add((-beside.last().copied().unwrap_or(0.0)).into(), &previous);
        let mean = inner(&current, &next).re;
        next.scaled_add((-mean).into(), &current);
        let length = inner(&next, &next).re.sqrt();
        diagonal.push(mean);
        if count == next_look || length < RESIDUAL {
            let value = least_of_tridiagonal(&diagonal, &beside);
            let allowed = (RESIDUAL * value.abs()).max(f64::EPSILON);
            if length < allowed || length * last_component(&diagonal, &beside, value) < allowed {
                return Some(value);
            }
            next_look = count + 2 + count / 32;
        }
        beside.push(length);
        previous = std::mem::replace(&mut current, next / length);
    }
    None
}

/// By bisection: `T − x` has only positive pivots just where `x` lies below every eigenvalue.
fn least_of_tridiagonal(diagonal: &[f64], beside: &[f64]) -> f64 {
    let (mut below, mut above) = (-1.001_f64, diagonal[0]);
    for _ in 0..56 {
        let middle = below.midpoint(above);
        let mut pivot = diagonal[0] - middle;
        for (entry, coupling) in diagonal[1..].iter().zip(beside) {
            pivot = if pivot > 0.0 { entry - middle - coupling * coupling / pivot } else { break };
        }
        if pivot > 0.0 { below = middle } else { above = middle }
    }
    above
}

/// Of the unit eigenvector. The recurrence runs from the end, the way in which that grows.
fn last_component(diagonal: &[f64], beside: &[f64], value: f64) -> f64 {
    let (mut later, mut component, mut weight) = (0.0, 1.0_f64, 1.0);
    for index in (1..diagonal.len()).rev() {
        let earlier = ((value - diagonal[index]) * component - later) / beside[index - 1];
        (later, component) = (beside[index - 1] * component, earlier);
        weight += component * component;
    }
    1.0 / weight.sqrt()
}

/// Bounds on the eigenvalues, at the cost of a few products. Gershgorin's are too wide for a full matrix.
pub fn extremes(hermitian: &Square) -> [f64; 2] {
    let Square::Dense(matrix) = hermitian else { return hermitian.bounds() };
    let values = eigh(matrix).values;
    [values[0], values[values.len() - 1]]
}
