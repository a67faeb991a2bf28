//! Entry points for the fuzz targets, compiled only for them.

use crate::physics::model::system::System;
use crate::pipeline::expr::{self, Binding, Context, Names, Origin, Value};
use crate::support::limits::Limits;

fn tight_limits() -> Limits {
    let mut limits = Limits::default();
    [("work", 1e6), ("dimension", 64.0)]
        .into_iter()
        .for_each(|(name, value)| limits.set(name, value).expect("a known limit"));
    limits
}

struct NoNames;

impl Names for NoNames {
    fn name(&self, _: &str) -> Option<Binding<'_>> {
        None
    }

    fn file(&self, _: &expr::Array) -> crate::support::error::Result<std::sync::Arc<[Value]>> {
        Ok([Value::operator(crate::linalg::identity(3), true)].into())
    }
}

/// Parses and evaluates an expression in both kinds of system.
pub fn expression(text: &str) {
    let limits = tight_limits();
    let Ok(syntax) = expr::parse(text, Origin::Exact(Default::default()), &limits) else { return };
    for is_cavity in [true, false] {
        let system = System { is_cavity, dimension: 4, lambda: 1.0, period: 1.0 };
        let context = Context::new(Some(system), &limits);
        let operator =
            expr::bind(&syntax, &NoNames, &context).and_then(|term| term.at(0.3, &context)?.into_operator(system));
        assert!(operator.iter().all(|operator| crate::linalg::is_finite(&operator.dense(4))));
    }
}

/// Reads a file as `load` does.
pub fn matrix(bytes: &[u8]) {
    _ = crate::pipeline::load::read(bytes, None, &tight_limits());
}

/// As the `sfe` program does.
pub fn ignore_contained_panics() {
    crate::support::panics::report_only_uncontained();
}
