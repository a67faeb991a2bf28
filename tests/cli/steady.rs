//! Steady states and correlations, against long evolutions and closed forms.

use crate::support::*;
use num_complex::Complex64 as C;

/// `source` must have forgotten its start after so many periods.
#[track_caller]
fn agrees_with_a_long_run(source: &str, periods: u32, tolerance: f64) {
    for method in ["master", "no_jump"] {
        let project = Project::new(&format!(
            "stages:\n{source}\n  settled: {{kind: steady, from: source, method: {method}}}
  late: {{kind: evolve, from: source, method: {method}, initial: '|0> + |1>', times: [{periods}], tolerance: 1e-8}}"
        ));
        assert!(!project.run().stderr.contains("not unique"));
        let gap = greatest_gap(&project.table("settled/states").complex(), &project.table("late/states").complex());
        assert!(gap < tolerance, "{method}: {gap}");
    }
}

fn environment(sizes: &str, hamiltonian: &str, more: &str) -> String {
    format!(
        "  target: {{kind: target, system: {{kind: levels, dimensions: {sizes}, period: 1}}, hamiltonian: '{hamiltonian}'}}
  source: {{kind: environment, from: target, {more}}}"
    )
}

#[test]
fn constant_models_settle_where_they_evolve_to() {
    let coupled = "kron(dag(a), a) + kron(a, dag(a)) + 0.3*on(1, n*n)";
    for efficiency in [0.0, 0.6, 1.0] {
        let channels = format!(
            "channels: {{loss: {{operator: 'on(1, a)', efficiency: {efficiency}}}, pump: {{operator: 'on(0, dag(a))', rate: 0.2, efficiency: {efficiency}}}}}"
        );
        agrees_with_a_long_run(&environment("[2, 6]", coupled, &channels), 600, 1e-8);
        agrees_with_a_long_run(&environment("[2, 6]", &format!("{coupled} + 0.4*on(0, sx)"), &channels), 600, 1e-8);
    }
    // With gain, and at an exceptional point of the evolution between jumps.
    agrees_with_a_long_run(&environment("[2]", "sx + 0.5i*sz", "channels: {decay: {operator: a}}"), 100, 1e-8);
    agrees_with_a_long_run(&environment("[2]", "sx/4", "channels: {decay: {operator: a}}"), 100, 1e-8);
}

#[test]
fn periodic_models_settle_where_they_evolve_to() {
    let drive = "  drive: {kind: drive, system: {kind: levels, dimension: 3, period: 1}, hamiltonian: 'cos(2*pi*t)*x + 6*n', noise: '0.1*n'}\n";
    for more in ["", ", checks: {keep: '|0><0| + |1><1|', every: 1/2, miss: 0.1}"] {
        for efficiency in [0.5, 1.0] {
            let source = format!(
                "  source: {{kind: environment, from: drive, channels: {{loss: {{operator: a, rate: 0.3, efficiency: {efficiency}}}}}{more}}}"
            );
            agrees_with_a_long_run(&format!("{drive}{source}"), 2000, 1e-5);
        }
    }
}

#[test]
fn a_slow_decay_beside_a_fast_frequency_gives_the_thermal_state() {
    let channels = "channels: {loss: {operator: a, rate: 1.2e3}, heat: {operator: 'dag(a)', rate: 0.2e3}}";
    let project = Project::new(&format!(
        "stages:\n{}\n  settled: {{kind: steady, from: source}}\n  out: {{kind: expect, from: settled, observe: {{n: n}}}}",
        environment("[30]", "3e10*n", channels)
    ));
    project.run().warns_of_nothing().says(&["in the steady state"]);
    assert!((project.last_value() - 0.2).abs() < 1e-7);
}

#[test]
fn a_state_that_depends_on_the_start_is_warned_of() {
    let sources = [
        environment("[8]", "n", "channels: {pairs: {operator: 'a*a'}}"),
        // Its populations settle, and only a coherence lasts.
        environment("[2]", "0*sz", "channels: {flips: {operator: sx}}"),
        environment("[3]", "n", "channels: {dephasing: {operator: n, rate: '1 + cos(2*pi*t)'}}"),
        environment("[2]", "sx", "channels: {}"),
    ];
    for source in sources {
        Project::new(&format!("stages:\n{source}\n  settled: {{kind: steady, from: source}}"))
            .run()
            .says(&["not unique"]);
    }
    let project = ran(&format!(
        "stages:\n{}\n  settled: {{kind: steady, from: source}}",
        environment("[5]", "n", "channels: {pairs: {operator: 'a*a'}}")
    ));
    assert!((project.table("settled/states").one("row=0 col=0", "re") - 0.6).abs() < 1e-6);
    // Below its exceptional point both modes decay alike, and at it they are one.
    let kept = |gamma: &str| {
        let pipeline = qubit("  settled: {kind: steady, from: drive, method: no_jump}").replace("gamma: 0.5", gamma);
        Project::new(&pipeline).run()
    };
    kept("gamma: 0.5").says(&["not unique"]);
    kept("gamma: 1").warns_of_nothing();
}

#[test]
fn a_large_systems_kept_runs_settle_to_a_ket() {
    let project = ran("stages:
  target: {kind: target, system: {kind: levels, dimensions: {size: 2, count: 12}}, hamiltonian: '-1i*sum(j, 0, 11, on(j, sx))'}
  drive: {kind: drive, from: target}
  settled: {kind: steady, from: drive, method: no_jump}
  out: {kind: expect, from: settled, observe: {x: 'on(7, sx)'}}");
    assert!((project.last_value() + 1.0).abs() < 1e-10);
}

#[test]
fn a_warm_cavitys_light_is_a_lorentzian() {
    let channels = "channels: {loss: {operator: a, rate: 0.6}, heat: {operator: 'dag(a)', rate: 0.1}}";
    let project = ran(&format!(
        "stages:\n{}\n  settled: {{kind: steady, from: source}}
  light: {{kind: correlation, from: source, initial: {{stage: settled}}, first: a, later: 'dag(a)', times: [0, 0.1, 3], frequencies: [-2, 0, 1e-9, 1.7, 2, 500]}}",
        environment("[25]", "2*n + 0.5*(a + dag(a))", channels)
    ));
    // The drive adds a coherent part, which does not decay.
    let (correlation, spectrum) = (project.table("light/correlation"), project.table("light/spectrum"));
    let wanted: Vec<C> =
        correlation["t"].iter().map(|t| 0.2 * (C::new(-0.25, 2.0) * t).exp() + 0.25 / 4.0625).collect();
    assert!(greatest_gap(&correlation.complex(), &wanted) < 1e-9);
    for (omega, power) in spectrum["omega"].iter().zip(&spectrum["power"]) {
        assert!((power - 0.1 / ((omega - 2.0).powi(2) + 0.0625)).abs() < 1e-9, "{omega}: {power}");
    }
}

#[test]
fn a_correlation_follows_a_model_that_changes_but_has_no_spectrum() {
    let project = ran("stages:
  drive: {kind: drive, system: {kind: levels, dimension: 2}, hamiltonian: 'cos(t)*n', noise: '0.5*n'}
  light: {kind: correlation, from: drive, initial: '|1>', first: a, later: 'dag(a)', duration: 9, samples: 3}");
    let table = project.table("light/correlation");
    let wanted: Vec<C> = table["t"].iter().map(|t| C::new(-t / 4.0, t.sin()).exp()).collect();
    assert!(greatest_gap(&table.complex(), &wanted) < 1e-5);
    project.edit("samples: 3", "frequencies: [1]");
    project.try_run(&[]).exits(2).says(&["does not depend on time"]);
}

#[test]
fn a_weak_drives_small_populations_keep_their_digits() {
    let project = ran(&format!(
        "stages:\n{}\n  settled: {{kind: steady, from: source}}\n  out: {{kind: expect, from: settled, observe: {{n: n, pairs: 'n*(n - 1)'}}}}",
        environment("[8]", "1e-4*(a + dag(a)) + 5*n*(n - 1)", "channels: {loss: {operator: a}}")
    ));
    let values = project.table("out/expect");
    assert!((values["re"][1] / values["re"][0].powi(2) * 101.0 - 1.0).abs() < 1e-4);
}

#[test]
fn a_very_narrow_line_is_resolved_and_one_of_no_width_is_named() {
    let pipeline = format!(
        "stages:\n{}\n  light: {{kind: correlation, from: source, initial: '|1>', first: n, later: n, times: [1], frequencies: [0, 1e-8, 1]}}",
        environment("[2]", "n", "channels: {dephasing: {operator: n}, slow: {operator: a, rate: 1e-8}}")
    );
    let project = Project::new(&pipeline);
    project.run().warns_of_nothing();
    let table = project.table("light/spectrum");
    for (omega, power) in table["omega"].iter().zip(&table["power"]) {
        assert!((power * (omega * omega + 1e-16) / 2e-8 - 1.0).abs() < 1e-6, "{omega}: {power}");
    }
    project.edit("rate: 1e-8", "rate: 0");
    project.run().says(&["not unique", "line of no width"]);
}
