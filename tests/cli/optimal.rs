//! `modulate` with `method: optimal`.

use crate::support::*;
use std::collections::BTreeMap;

const DIMER: &str = "hamiltonian: '0.01*(sz - 0.5i*sx)'";

fn optimal(cutoff: usize, target: &str, fields: &str, more: &str) -> Project {
    let small = "x: {from: -3, to: 3, points: 13}, k: {from: 0, to: 9, points: 4}";
    let synthesis = SYNTHESIS.replace("from: parts", &format!("from: parts, method: optimal, {small}, {fields}"));
    Project::new(&format!(
        "stages:\n  target: {{kind: target, system: {{kind: cavity, cutoff: {cutoff}}}, {target}}}\n{synthesis}{more}"
    ))
}

#[test]
fn a_design_depends_on_neither_the_cutoff_nor_the_threads() {
    let designed = |cutoff: usize, jobs: &str| {
        let project = optimal(cutoff, DIMER, "", "");
        project.try_run(&["--jobs", jobs]).exits(0).warns_of_nothing();
        assert!(project.run().executed().is_empty());
        [project.table("waves/design").numbers, project.table("drive/waveform").numbers]
    };
    assert_eq!(designed(20, "1"), designed(33, "2"));
}

#[test]
fn every_later_stage_sees_the_target() {
    let later = "  modes: {kind: spectrum, from: drive}\n  gate: {kind: process, from: drive, periods: 10}";
    let project = optimal(30, "hamiltonian: '0.01*(sz - 0.6i*sx) + 0.003 - 0.002i'", "", later);
    project.run().warns_of_nothing();
    let values = project.table("modes/eigenvalues").complex();
    for wanted in [-0.005, 0.011].map(|re| num_complex::Complex64::new(re, -0.002)) {
        assert!(values[..2].iter().any(|value| (value - wanted).norm() < 1e-6), "{values:?}");
    }
    assert!(project.table("gate/summary")["fidelity"][0] > 1.0 - 1e-9);
    let (design, gauge) = (project.table("waves/design"), project.table("gauge/summary"));
    assert!((design["mean_gauge"][0] - gauge["mean"][0]).abs() < 1e-15 && (design["limit"][0] - 0.004).abs() < 1e-15);
    assert!(design["limit"][0] < design["mean_gauge"][0] && design["mean_gauge"][0] < 0.5 * design["fourier_gauge"][0]);
}

#[test]
fn kraus_trajectories_follow_the_master_equation() {
    let later = "  mean: {kind: evolve, from: drive, method: master, initial: '|0>', periods: 5}
  quanta: {kind: expect, from: mean, observe: {o: n + x}}
  kept: {kind: evolve, from: drive, initial: '|0>', periods: 5}
  kraus: {kind: ensemble, from: drive, unravelling: kraus, trajectories: 1e5, initial: '|0>', periods: 5, observe: {o: n + x}}";
    let project = optimal(24, DIMER, "", later);
    project.run();
    for (sampled, column, exact, exact_column) in [
        ("kraus/observables", "mean", "quanta/expect", "re"),
        ("kraus/survival", "probability", "kept/survival", "probability"),
    ] {
        let (sampled, exact) = (project.table(sampled), project.table(exact));
        for row in 1..=5 {
            assert!((sampled[column][row] - exact[exact_column][row]).abs() < 4.0 * sampled["stderr"][row]);
        }
    }
}

/// A pipeline whose parts can be changed as advice says.
#[derive(Clone)]
struct Case {
    cutoff: usize,
    /// The target's fields, with `@` for `expression` and `%` for the number by which it is slowed down.
    form: &'static str,
    expression: String,
    slowdown: String,
    fields: BTreeMap<String, String>,
}

const HAMILTONIAN: &str = "hamiltonian: '(@)/%'";
const PURIFY: &str = "purify: {state: '@', rate: 0.002/%}";
const GATE: &str = "gate: {matrix: '@', periods: 1*%}";

impl Case {
    fn new(form: &'static str, expression: &str, fields: &[(&str, &str)]) -> Self {
        let fields = [("method", "optimal")].iter().chain(fields).map(|&(name, value)| (name.into(), value.into()));
        Self { cutoff: 30, form, expression: expression.into(), slowdown: "1".into(), fields: fields.collect() }
    }

    fn dimer(fields: &[(&str, &str)]) -> Self {
        Self::new(HAMILTONIAN, "0.01*(sz - 0.5i*sx)", fields)
    }

    fn project(&self) -> Project {
        let target = self.form.replace('@', &self.expression).replace('%', &self.slowdown);
        let fields: String = self.fields.iter().map(|(name, value)| format!(", {name}: {value}")).collect();
        Project::new(&format!(
            "stages:\n  target: {{kind: target, system: {{kind: cavity, cutoff: {}}}, {target}}}\n  \
             parts: {{kind: decompose, from: target}}\n  \
             waves: {{kind: modulate, from: parts, x: {{from: -3, to: 3, points: 3}}{fields}}}\n",
            self.cutoff
        ))
    }

    /// Does just what the words say.
    fn following(&self, advice: &str) -> Self {
        let mut next = self.clone();
        let after = |words: &str| Some(advice.split_once(words)?.1.split([' ', ',', ')']).next()?.to_owned());
        if let Some(size) = after("project(…, ") {
            let cut = advice.split_once("with project").unwrap().0.rsplit('`').nth(1).unwrap();
            assert!(self.form.contains(&format!("{cut}: '")), "there is no `{cut}` to cut");
            next.expression = format!("project({}, {size})", self.expression);
        }
        if let Some(slowdown) = after(if self.form == GATE { "`periods` by " } else { "divide the target by " }) {
            next.slowdown = slowdown;
        }
        let (used, dropped) = advice.split_once("without ").unwrap_or((advice, ""));
        for (name, value) in used.split('`').skip(1).step_by(2).filter_map(|field| field.split_once(": ")) {
            next.fields.insert(name.into(), value.into());
        }
        for name in dropped.split('`').skip(1).step_by(2) {
            next.fields.remove(name).unwrap();
        }
        next
    }

    /// Each way out of its refusal must run, and an optimal one must meet the tolerance. Returns the advice.
    #[track_caller]
    fn is_refused_with_advice_that_works(&self, cause: &str) -> String {
        let refusal = self.project().sfe(&["check", "p.yaml"]).exits(2).says(&[cause, "p.yaml:4:"]).stderr;
        let help = refusal.split_once("help: ").unwrap().1.lines().next().unwrap();
        for advice in help.split("; or ").filter(|advice| !advice.starts_with("chain")) {
            let next = self.following(advice);
            let project = next.project();
            let output = project.try_run(&[]);
            assert!(output.code == Some(0) && !output.stderr.contains("capped"), "{advice}: {}", output.stderr);
            if next.fields["method"] == "optimal" {
                assert!(project.table("waves/design")["error"][0] <= 1e-6, "{advice}");
            }
        }
        help.to_owned()
    }

    /// Following the warning must end it. Returns its advice.
    #[track_caller]
    fn is_warned_with_advice_that_works(&self, fault: &str) -> String {
        let warnings = self.project().run().says(&[fault]).stderr;
        let warning = warnings.lines().find(|line| line.contains(fault)).unwrap();
        let advice = warning.split(". ").nth(1).unwrap();
        let after = self.following(advice).project().run().stderr;
        assert!(!after.contains(fault) && !after.contains("capped"), "{advice}: {after}");
        advice.to_owned()
    }
}

#[test]
fn the_levels_of_a_state_with_too_many_are_chosen_and_their_cost_is_named() {
    for (state, levels, cost) in [
        ("coherent(2) + coherent(-2)", "[0, 2, 4, 6, 8, 10, 12]", "6e-5"),
        ("squeeze(0.6)*|0>", "[0, 2, 4, 6, 8]", "0.00028"),
    ] {
        let project = Project::new(&format!(
            "stages:
  target: {{kind: target, system: {{kind: cavity, cutoff: 50}}, purify: {{state: '{state}', rate: 0.01}}}}
  drive: {{kind: drive, from: target, modulate: {{method: optimal}}}}
  made: {{kind: evolve, from: drive, initial: '|0>', periods: 200, every: 200}}
  near: {{kind: fidelity, from: made, to: '{state}'}}"
        ));
        project.run().says(&[levels, &format!("infidelity of about {cost}")]);
        let infidelity = 1.0 - project.table("near/fidelity").one("period=200", "fidelity");
        assert!((infidelity / cost.parse::<f64>().unwrap() - 1.0).abs() < 0.03, "{infidelity}");
    }
}

#[test]
fn the_advice_for_too_many_written_levels_works() {
    for (state, levels) in
        [("coherent(1.2) - coherent(-1.2)", "[1, 3, 5, 7]"), ("|0> + |12>", "[0, 12]"), ("|11>", "[0, 11]")]
    {
        let help = Case::new(PURIFY, state, &[("levels", "13")]).is_refused_with_advice_that_works("at most 10 levels");
        assert!(help.contains(&format!("`levels: {levels}`")), "{help}");
    }
    // Nothing of this state lies within reach, so no cut is advised.
    let far = Case { cutoff: 40, ..Case::new(PURIFY, "|33>", &[("height", "1")]) };
    assert_eq!(far.is_refused_with_advice_that_works("none above level 30"), "use `method: fourier` without `height`");
}

#[test]
fn the_advice_of_every_other_refusal_works() {
    let ramp = "periods: 2, hamiltonian: '(@)/%'";
    for (case, cause) in [
        (Case::dimer(&[("height", "0.005")]), "too low"),
        (Case::dimer(&[("height", "0.02"), ("steps", "256")]), "too low"),
        (Case::dimer(&[("resolution", "4")]), "too coarse"),
        (Case::new(HAMILTONIAN, "0.001*sx", &[("resolution", "0.001")]), "finer than"),
        (Case::dimer(&[("levels", "[0, 2]"), ("height", "0.005")]), "leads out of the levels [0, 2], to level 1"),
        (Case::dimer(&[("levels", "[0, 1, 30]")]), "beyond the cutoff"),
        (Case::new(HAMILTONIAN, "0.002*(x - 0.2i*n)", &[("levels", "3")]), "leads out"),
        (Case::new(HAMILTONIAN, "3*(sz - 0.1i*sx)", &[]), "too strong"),
        (Case::new(GATE, "[[1, 0], [0, 1e-7]]", &[]), "too strong"),
        (Case::new(GATE, "exp(0.05*(dag(a) - a))", &[("levels", "3")]), "leads out"),
        (Case::new(ramp, "0.001*t*x", &[("tolerance", "1e-5")]), "does not depend on `t`"),
    ] {
        case.is_refused_with_advice_that_works(cause);
    }
}

#[test]
fn the_advice_of_every_warning_works() {
    let few_beams = "falls short of its design";
    for (case, fault, advised) in [
        (Case::new(HAMILTONIAN, "0.01*sx", &[("tolerance", "1e-17")]), "stalled", "`tolerance: "),
        (Case::new(HAMILTONIAN, "0.45*(sz - 0.5i*sx)", &[]), "stalled", "divide the target"),
        (Case::dimer(&[("growth", "-0.012")]), "could not be kept", "`height: "),
        (Case::new(HAMILTONIAN, "0.01*sx", &[("growth", "-1")]), "could not be kept", "without `growth`"),
        (
            Case::new(HAMILTONIAN, "0.001*(sz - 0.5i*sx)", &[("resolution", "2"), ("height", "0.15")]),
            "less often than the paper's",
            "`resolution: ",
        ),
        (Case::dimer(&[("height", "5")]), "is capped at 2 ", "`height: 2`"),
        (Case::dimer(&[("beams", "12")]), few_beams, "`beams: "),
        (Case::dimer(&[("beams", "64"), ("band", "5")]), few_beams, "without `band`"),
    ] {
        let advice = case.is_warned_with_advice_that_works(fault);
        assert!(advice.contains(advised), "{advice}");
    }
}

#[test]
fn a_height_above_the_cap_changes_nothing_and_is_never_advised() {
    let designed = |height: &str| {
        let project = Case::new(HAMILTONIAN, "0.001*(sz - 0.5i*sx)", &[("height", height), ("growth", "-1")]).project();
        let warnings = project.run().says(&["is capped at 0.2 ", "already at its cap of 0.2"]).stderr;
        assert!(!warnings.lines().any(|line| line.contains("could not be kept") && line.contains("`height")));
        project.table("waves/design").numbers
    };
    assert_eq!(designed("0.3"), designed("30"));
}

#[test]
fn mistaken_fields_are_refused() {
    for (fields, cause) in [("levels: [0, 1, 1]", "twice"), ("steps: 64", "alias")] {
        optimal(30, DIMER, fields, "").sfe(&["check", "p.yaml"]).exits(2).says(&[cause]);
    }
    let project = Project::new(&cavity(8, "").replace("from: parts", "from: parts, height: 1"));
    project.sfe(&["check", "p.yaml"]).exits(2).says(&["`height`", "`optimal`"]);
}

#[test]
fn what_it_cannot_promise_is_warned_of() {
    let outside = "  made: {kind: evolve, from: drive, initial: '|0> + |2>', periods: 1}";
    optimal(20, DIMER, "", outside)
        .sfe(&["check", "p.yaml"])
        .exits(0)
        .says(&["0.5 of `initial` lies outside the levels [0, 1]"]);
    optimal(4, DIMER, "", "").run().says(&["the simulation misses this design"]);

    let project = optimal(20, "hamiltonian: 0.01*sx", "tolerance: 1e-17", "");
    project.run().says(&["the design stalled at an error of"]);
    assert!((1e-17..1e-7).contains(&project.table("waves/design")["error"][0]));
}

#[test]
fn the_default_method_keeps_its_key_and_levels_are_not_affected() {
    for (pipeline, method) in [(cavity(8, DECAY), "fourier"), (qubit(DECAY), "optimal")] {
        let project = ran(&pipeline);
        project.edit("from: parts", &format!("from: parts, method: {method}"));
        assert!(project.run().executed().is_empty());
    }
}
