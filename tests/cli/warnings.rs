use crate::support::*;

#[test]
fn each_warning_gives_its_figure_and_remedy_and_is_shown_again_on_reuse() {
    let master = DECAY.replace("periods: 4", "periods: 4, method: master");
    let cases: [(String, &[&str]); 8] = [
        (cavity(30, &ensemble("noise", "100")), &["jumps: ", "jumps heat the cavity", "quanta", "`margin`"]),
        (
            "stages: {d: {kind: drive, system: {kind: levels, dimension: 2}, hamiltonian: \
          50*exp(-20000*sin((t-1)/2)^2)*sx, steps: 256}}"
                .into(),
            &["d: ", "do not follow", "Raise `steps`"],
        ),
        (
            qubit("  s: {kind: spectrum, from: drive}").replace("gamma: 0.5", "gamma: 500"),
            &["s: 1 of", "rounding noise", "`resolved`"],
        ),
        (
            qubit("  g: {kind: process, from: drive, periods: 200}").replace("gamma: 0.5", "gamma: 5"),
            &["g: ", "rounding decides", "fewer `periods`"],
        ),
        (cavity(30, "").replace("beta: 0.01", "beta: 0.3"), &["drive: ", "rotating-wave", "of ω", "Weaken"]),
        (
            qubit(&ensemble("kraus", "1e4"))
                .replace("from: parts", "from: parts, steps: 2")
                .replace("beta: 0.01", "beta: 0.3"),
            &["jumps: ", "2 steps to a period leave a bias of", "standard error", "Raise `steps`"],
        ),
        (cavity(6, &master), &["made: ", "population reaches the cutoff", "Raise `cutoff`"]),
        (
            cavity(30, "").replace("from: waves", "from: waves, method: spectrum"),
            &["drive: ", "clipped", "-0.0018", "method: potential"],
        ),
    ];
    for (pipeline, words) in cases {
        let project = Project::new(&pipeline);
        project.run().says(words);
        let again = project.run();
        assert!(again.executed().is_empty() && words.iter().all(|word| again.stderr.contains(word)));
        assert!(
            project.read("out/report.html").contains(words[1]) && project.read("out/manifest.json").contains(words[1])
        );
    }
}

#[test]
fn the_papers_example_gives_none_without_jumps_or_with_a_margin() {
    Project::new(&cavity(30, DECAY)).run().warns_of_nothing();
    let jumps = ensemble("kraus", "1e4").replace("periods: 2", "periods: 1");
    Project::new(&cavity(30, &jumps).replace("from: waves", "from: waves, margin: 0.005")).run().warns_of_nothing();
}

/// The lines of standard error that warn of this.
fn warnings_of(output: &Output, words: &str) -> Vec<String> {
    output.stderr.lines().filter(|line| line.starts_with("warning") && line.contains(words)).map(Into::into).collect()
}

#[test]
fn a_warning_that_repeats_over_a_sweep_is_shown_once_with_its_points() {
    // Beyond 6 levels lies 8e-5 of a coherent state of amplitude 0.8, and 0.21 of one of amplitude 2.
    let project = Project::new(
        "sweep: {alpha: [0, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2]}\nstages:
  t: {kind: target, system: {kind: cavity, cutoff: 6}, hamiltonian: n}
  e: {kind: evolve, from: t, initial: coherent(alpha), periods: 1}
  x: {kind: expect, from: e, observe: {n: n}}",
    );
    let run = project.run();
    let shown = warnings_of(&run, "is cut off");
    assert_eq!(shown.len(), 1, "{}", run.stderr);
    assert!(shown[0].starts_with("warning: e [alpha=0.8 to 2] at 7 of 8 points: ") && shown[0].contains("…0.21 of"));
    for command in ["check", "plan", "converge"] {
        let mut lines = warnings_of(&project.sfe(&[command, "p.yaml"]).exits(0), "is cut off");
        // With twice the levels, less is cut off, at fewer points.
        lines.retain(|line| !line.contains("points (cutoff doubled)"));
        assert_eq!(lines, shown, "{command}");
    }
    let report = project.read("out/report.html");
    assert!(report.matches("is cut off").count() == 1 && report.contains(&shown[0]["warning: ".len()..]));
    assert_eq!(run.stdout.matches("is cut off").count(), 7);
    assert_eq!(project.read("out/manifest.json").matches("is cut off").count(), 7);
}

#[test]
fn the_zero_modes_of_a_chain_take_one_line() {
    let project = Project::new(
        "sweep: {t1: {from: -3, to: 3, points: 41}}\nstages:
  H:
    kind: target
    system: {kind: levels, dimension: 80}
    hamiltonian: 'sum(j,0,39,(t1+2/3)*|2*j><2*j+1| + (t1-2/3)*|2*j+1><2*j|) + sum(j,0,38,|2*j+1><2*j+2| + |2*j+2><2*j+1|)'
  modes: {kind: spectrum, from: H}",
    );
    let run = project.run();
    let (shown, points) = (warnings_of(&run, "coalesce"), run.stdout.matches("coalesce").count());
    assert!(points > 5 && shown.len() == 1 && shown[0].contains(&format!("at {points} of 41")), "{}", run.stderr);
}
