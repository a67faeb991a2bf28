//! Checks of a drive that must not depend on where they happen to look, or on its units.

use crate::support::*;

fn driven(system: &str, fields: &str, periods: f64) -> Project {
    let drive = format!("kind: drive, system: {{kind: levels, {system}}}, {fields}");
    observed(&drive, &format!("initial: '|0>', periods: {periods}, every: {periods}"), "|1><1|")
}

fn qubit_under(hamiltonian: &str, periods: f64) -> Project {
    driven("dimension: 2", &format!("hamiltonian: '{hamiltonian}'"), periods)
}

fn check(project: &Project) -> Output {
    project.sfe(&["check", "p.yaml"])
}

#[test]
fn whatever_does_not_repeat_is_refused() {
    for (hamiltonian, periods) in [
        ("sx*exp(-((t - 5000.3)/1e-3)^2)", 1000.0),
        ("cos(t)*sz + sx/(1 + ((t - 77)/1e-4)^4)", 20.0),
        ("sx*exp(-((t - 2.9)/1e-4)^2)", 3.0),
        ("sx/(1 + exp(-(t - 300)))", 100.0),
        ("sx*exp((cos(t/3) - 1)/1e-5)", 10.0),
        ("sx*exp((cos(0.123*t) - 1)/1e-6)", 10.0),
        ("sx*(1 + 1e-8*t)", 1e5),
        ("sum(k, -1, 5, sx*exp(-((t - 1 - 2*pi*k)/0.01)^2))", 10.0),
        ("[[0, exp(-((t - 40)/0.01)^2)], [exp(-((t - 40)/0.01)^2), 0]]", 10.0),
    ] {
        check(&qubit_under(hamiltonian, periods)).exits(2).says(&["not periodic"]);
    }
    let late =
        "  jumps: {kind: ensemble, from: drive, unravelling: noise, trajectories: 1, initial: '|0>', periods: 9}";
    let modulated = qubit(late).replace("from: parts", "from: parts, damping: HI + sz*exp(-((t - 50)/0.01)^2)");
    check(&Project::new(&modulated)).exits(2).says(&["the drive's `damping`", "not periodic"]);
}

#[test]
fn whatever_does_repeat_is_accepted() {
    for (hamiltonian, periods) in [
        ("sx*sin(t/2)^2 + sz*abs(cos(t/2))", 1e6),
        ("sx*cos(3*t + 2*sin(t) + 1)", 1e6),
        ("exp(-i*sz*t/2)*sx*exp(i*sz*t/2)", 1000.0),
        ("sum(k, -1, 11, sx*exp(-((t - 1 - 2*pi*k)/0.3)^2))", 10.0),
        ("0.1*sx*sin(t)/abs(sin(t))", 100.0),
        ("0.1*sx*sin(t/2)*cos(t/2)/abs(sin(t))", 100.0),
        ("sz + 0*cos(0.3*t)*sx", 100.0),
        ("sx*(sin(t + pi) + sin(t))", 100.0),
    ] {
        check(&qubit_under(hamiltonian, periods)).exits(0).warns_of_nothing();
    }
}

#[test]
fn a_narrow_kick_is_played_or_reported() {
    // Each has the area π/2, wherever in the period it stands.
    let gaussian = |width: f64, at: f64| format!("sx*pi/(2*sqrt(2*pi)*{width})*exp((cos(t - {at}) - 1)/{width}^2)");
    let lorentzian = "sx*(1 - 0.998^2)/(4*(1 - 2*0.998*cos(t - 2) + 0.998^2))".to_owned();
    for kick in [gaussian(2e-3, 0.0), gaussian(1e-3, 4.1), gaussian(1e-6, 1.0), lorentzian] {
        let project = qubit_under(&kick, 3.0);
        project.run().warns_of_nothing();
        assert!(project.last_value() > 1.0 - 1e-6, "{kick}");
    }
    let coarse = format!("steps: 100, hamiltonian: '{}'", gaussian(1e-3, 0.0));
    driven("dimension: 2", &coarse, 1.0).run().says(&[
        "100 steps do not follow",
        "needs about",
        "an error of 1 in the result",
    ]);

    // A burst of noise, with L² of area 1.
    let burst = driven("dimension: 2", "eta: 1, noise: 'sx*sqrt(exp((cos(t) - 1)/1e-6)/(sqrt(2*pi)*1e-3))'", 1.0);
    burst.run();
    assert!((burst.table("made/survival").one("period=1", "log_probability") + 1.0).abs() < 1e-6);
}

#[test]
fn the_checks_are_the_same_in_any_units() {
    for (lambda, period) in [(1.0, 1.0), (1.054571817e-34, 2e-10), (1e20, 1e12)] {
        let (system, energy) = (format!("dimension: 2, lambda: {lambda:e}, period: {period:e}"), lambda / period);
        let phase = format!("2*pi*t/{period:e}");
        let drive = |field: &str, operator: &str| {
            let unit = if field == "noise" { f64::sqrt(energy) } else { energy };
            driven(&system, &format!("{field}: '{unit:e}*({operator})'"), 4.0)
        };
        for field in ["hamiltonian", "noise"] {
            check(&drive(field, "|0><1|")).exits(2).says(&["must be Hermitian"]);
            check(&drive(field, &format!("cos(1.3*{phase})*sx"))).exits(2).says(&["not periodic"]);
            check(&drive(field, &format!("sin({phase})*|0><1| + sin({phase} + 2*pi)*|1><0|"))).exits(0);
        }
        let project = drive("hamiltonian", &format!("0.2*(1 + cos({phase}))*sx"));
        project.run().warns_of_nothing();
        assert!((project.last_value() - 0.8_f64.sin().powi(2)).abs() < 1e-10);
    }
    let tiny = observed(
        "kind: target, system: {kind: levels, dimension: 2}, hamiltonian: 0",
        "initial: '1e-20*[[1, 1], [0, 1]]', periods: 1",
        "sx",
    );
    check(&tiny).exits(2).says(&["must be Hermitian"]);
}

#[test]
fn a_large_operator_is_hermitian_at_every_step_or_refused() {
    let drive = |term: &str| {
        driven(
            "dimension: 300",
            &format!("steps: 1024, hamiltonian: 'cos(t)*n + exp((cos(t - 1) - 1)/1e-4)*({term})'"),
            1.0,
        )
    };
    check(&drive("|0><1|")).exits(2).says(&["must be Hermitian", "at t = 0.9"]);
    check(&drive("|0><1| + |1><0|")).exits(0);
}
