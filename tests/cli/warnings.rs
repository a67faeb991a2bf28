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
            qubit(&ensemble("kraus", "10")).replace("from: parts", "from: parts, steps: 2"),
            &["jumps: ", "jump probability per step reaches 0.061", "Raise `steps`"],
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
