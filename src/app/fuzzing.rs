//! Entry points for the fuzz targets, compiled only for them.

use crate::physics::model::subsystems::Subsystems;
use crate::physics::model::system::{Kind, System};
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

/// Parses, bounds and evaluates an expression in each kind of system.
pub fn expression(text: &str) {
    let limits = tight_limits();
    let Ok(syntax) = expr::parse(text, Origin::Exact(Default::default()), &limits) else { return };
    let levels = System::new(Kind::Levels, 6, 1.0, 1.0);
    for system in
        [System::new(Kind::Cavity, 4, 1.0, 1.0), levels, System { subsystems: Subsystems::new(&[2, 3]), ..levels }]
    {
        let context = Context::new(Some(system), &limits);
        let Ok(term) = expr::bind(&syntax, &NoNames, &context) else { continue };
        expr::periods_to_repeat(&term, 1.0);
        expr::Signals::of(&term).spanning(&[0.0, 0.3, 1.0]);
        let operator = term.at(0.3, &context).and_then(|value| value.into_operator(system));
        assert!(operator.iter().all(|operator| crate::linalg::is_finite(&operator.dense(system.dimension))));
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
