//! Targets and drives that do not repeat, samples between steps, and the functions that shape them.

use crate::support::*;
use num_complex::Complex64 as C;

const LEVELS: &str = "system: {kind: levels, dimension: 2, lambda: 0.5}";

#[test]
fn a_sech_pulse_has_the_rosen_zener_probability() {
    // With H = Δσz/2 + Ω·sech(t/τ)·σx/2 it is sin²(πΩτ/2)·sech²(πΔτ/2).
    let exact = (0.35 * std::f64::consts::PI).sin().powi(2) / (0.2 * std::f64::consts::PI).cosh().powi(2);
    let hamiltonian = "(0.2*sz + 0.7*sx/(exp(t - 25) + exp(25 - t)))";
    for (source, tolerance) in [
        (format!("target, hamiltonian: {hamiltonian}"), 1e-9),
        (format!("drive, hamiltonian: 0.5*{hamiltonian}"), 2e-5),
    ] {
        let project = observed(
            &format!("kind: {source}, {LEVELS}, duration: 50"),
            "initial: '|0>', duration: 50, samples: 3",
            "|1><1|",
        );
        project.run().warns_of_nothing();
        assert!((project.last_value() - exact).abs() < tolerance, "{source}: {}", project.last_value());
    }
}

#[test]
fn a_ramp_of_damping_has_its_closed_form_and_its_own_gauge() {
    let project = ran(&format!(
        "stages:
  target: {{kind: target, {LEVELS}, hamiltonian: '-0.05i*min(t/4, 1)*sz', duration: 10}}
{SYNTHESIS}  ideal: {{kind: evolve, from: target, initial: '[1, 1]', duration: 10, samples: 1}}
  made: {{kind: evolve, from: drive, initial: '[1, 1]', duration: 10, samples: 1}}
  gate: {{kind: process, from: drive}}
  agreement: {{kind: fidelity, from: made, to: '[exp(-0.1*max(t - 2, 0)), 1]'}}"
    ));
    // The rate integrates to 0.4.
    let last = |table: &str, column: &str| *project.table(table)[column].last().unwrap();
    assert!((last("ideal/survival", "probability") - 0.8_f64.cosh()).abs() < 1e-9);
    assert!((last("made/survival", "probability") - (1.0 + (-1.6_f64).exp()) / 2.0).abs() < 1e-5);
    assert!(last("agreement/fidelity", "fidelity") > 1.0 - 1e-9 && last("gate/summary", "fidelity") > 1.0 - 1e-9);
    let gauge = project.table("gauge/gauge");
    assert!(gauge["t"].iter().zip(&gauge["c"]).all(|(t, c)| (c - 0.025 * (t / 4.0).min(1.0)).abs() < 1e-14));
}

#[test]
fn at_each_time_a_cavity_plays_the_drive_of_its_target_then() {
    let waveform = |time: &str, length: &str| {
        let system = "{kind: cavity, cutoff: 10, lambda: 0.7, omega: 2}";
        let hamiltonian = format!("0.01*([[{time}, 1, i], [0, -i, 2], [i*{time}^2, 0, 1]]/9 + cos({time})*(1 - i)*I)");
        let target = format!("kind: target, system: {system}, hamiltonian: '{hamiltonian}'{length}");
        ran(&format!("stages:\n  target: {{{target}}}\n{SYNTHESIS}")).table("drive/waveform")
    };
    let (ramp, frozen) =
        (waveform("t", ", periods: 2").rows("period=1.25"), waveform("(1.25*pi)", "").rows("period=0.25"));
    for (column, tolerance) in [("potential", 1e-14), ("noise", 1e-8)] {
        assert!(
            ramp[column].len() > 100
                && ramp[column].iter().zip(&frozen[column]).all(|(a, b)| (a - b).abs() < tolerance)
        );
    }
}

#[test]
fn samples_may_fall_between_a_drives_steps() {
    let evolve = "kind: evolve, from: drive, method: master, initial: '|1>'";
    // A third of a period is no whole number of 256 steps, but it is of 768.
    let states = |steps: usize, times: &str| {
        let pipeline = cavity(8, &format!("  made: {{{evolve}, {times}}}"))
            .replace("from: parts", &format!("from: parts, steps: {steps}"));
        ran(&pipeline.replace("from: waves", "from: waves, margin: 0.01")).table("made/states").complex()
    };
    assert!(
        greatest_gap(&states(256, "duration: 8*pi/3, samples: 4"), &states(768, "periods: 4/3, every: 1/3")) < 2e-5
    );

    let project = ran(&qubit(&format!("  made: {{{evolve}, periods: 2, every: 1/2}}")));
    project.edit("periods: 2, every: 1/2", "duration: 4*pi, samples: 4");
    assert!(project.run().executed().is_empty());
}

#[test]
fn functions_of_operators_and_of_time() {
    let value = |expression: &str| {
        let system = "system: {kind: cavity, cutoff: 8}";
        let project = observed(
            &format!("kind: target, {system}, hamiltonian: 0"),
            "initial: '|0> + |1>', duration: 3",
            expression,
        );
        project.edit("stages:", "params: {step: 2, max: 5}\nstages:");
        project.run();
        *project.table("out/expect").complex().last().unwrap()
    };
    for (expression, expected) in [
        // ⟨n|e^{ix}|n⟩ = e^{−1/4}·Lₙ(1/2), and ⟨0|sin x|1⟩ = e^{−1/4}/√2
        ("cos(x)", C::from(0.75 * (-0.25_f64).exp())),
        ("sin(x)", C::from((-0.25_f64).exp() / 2.0_f64.sqrt())),
        ("sqrt(n + 3)", C::from((3.0_f64.sqrt() + 2.0) / 2.0)),
        ("sqrt([[1, 1], [1, 1]])", C::from(2.0_f64.sqrt())),
        ("sqrt([[4, 4], [0, 4]])", C::from(2.5)),
        ("sqrt(-sx)", C::I),
        ("step*step(t - step) + max(t, 1, max) + min(t, 7) + tanh(1000*t)", C::from(11.0)),
    ] {
        assert!((value(expression) - expected).norm() < 1e-12, "{expression}");
    }
}

#[test]
fn what_a_ramp_cannot_do_is_refused_by_check() {
    let ramp = "system: {kind: cavity, cutoff: 8}, hamiltonian: 0.001*t*sx";
    for (length, more, words) in [
        ("", "", "a target that has `periods`"),
        (", periods: 2", "  e: {kind: evolve, from: target, initial: '|0>', periods: 3}", "past the end"),
        (", periods: 2", "  e: {kind: evolve, from: drive, initial: '|0>', duration: 13}", "past the end"),
        (
            ", periods: 2",
            "  e: {kind: evolve, from: drive, initial: '|0>', periods: 1, method: averaged_master}",
            "ends after 2",
        ),
        (", periods: 2", "  e: {kind: spectrum, from: target}", "no one spectrum"),
        (", periods: 2", "  e: {kind: modulate, from: parts, method: optimal}", "does not depend on `t`"),
        (", periods: 2, duration: 2", "", "says the same"),
        ("/t, periods: 2", "", "at t = 0"),
    ] {
        let pipeline = format!("stages:\n  target: {{kind: target, {ramp}{length}}}\n{SYNTHESIS}{more}");
        Project::new(&pipeline).sfe(&["check", "p.yaml"]).exits(2).says(&[words, "p.yaml:"]);
    }
}

#[test]
fn no_corner_of_a_ramp_is_passed_over() {
    let source =
        "kind: target, system: {kind: levels, dimension: 2}, hamiltonian: 'sx*min(t/corner, 1)', duration: 100";
    let project = observed(source, "initial: '|0>', duration: 100, samples: 1", "|1><1|");
    project.edit("stages:", "sweep: {corner: {from: 1, to: 99.9, points: 60}}\nstages:");
    project.run().warns_of_nothing();
    let table = project.table("out/expect");
    for row in (1..120).step_by(2) {
        assert!((table["re"][row] - (100.0 - table["corner"][row] / 2.0).sin().powi(2)).abs() < 1e-8, "row {row}");
    }
}

#[test]
fn rates_in_si_units_are_followed_or_warned_of() {
    let qubit = "kind: drive, system: {kind: levels, dimension: 2}";
    let pulse = format!("{qubit}, hamiltonian: 1e7*sin(pi*t/1e-6)*sx, duration: 1e-6");
    let project = observed(&pulse, "initial: '|0>', duration: 1e-6", "|1><1|");
    project.run().warns_of_nothing();
    assert!((project.last_value() - (20.0 / std::f64::consts::PI).sin().powi(2)).abs() < 1e-5);

    // The Bloch vector turns about x at 2e7, and is damped about z at 4e6.
    let noisy = format!("{qubit}, hamiltonian: 1e7*sx, noise: sz, eta: 2e6");
    let project = observed(&noisy, "method: master, initial: '|0>', duration: 3e-7", "sz");
    project.run().warns_of_nothing();
    let turned = 0.3 * 396.0_f64.sqrt();
    assert!((project.last_value() - (-0.6_f64).exp() * (turned.cos() + 0.6 / turned * turned.sin())).abs() < 1e-12);
    project.edit("duration: 3e-7", "periods: 1");
    project.run().warns_of_nothing();
    assert!(project.last_value().abs() < 1e-7);
    project.edit("periods: 1", "periods: 1000");
    project.sfe(&["check", "p.yaml"]).exits(0).says(&["rounding may show", "`period`"]);
    let many = "kind: drive, system: {kind: levels, dimension: 30}, hamiltonian: 1e7*x, noise: n, eta: 2e6";
    let project = observed(many, "method: master, initial: '|0>', periods: 1", "n");
    project.sfe(&["check", "p.yaml"]).exits(0).says(&["can take hours", "`period`"]);
    let project = observed(&noisy, "initial: '|0>', periods: 1", "sz");
    project.edit("kind: evolve", "kind: ensemble, unravelling: noise, trajectories: 1");
    project.sfe(&["check", "p.yaml"]).exits(0).says(&["too large for 65536 steps", "`period`"]);
}
