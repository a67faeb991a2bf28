//! No trajectory is computed twice, and every way to a result gives the same bits.

use crate::support::*;
use rustix::process::Signal;

#[test]
fn doubling_the_trajectories_computes_only_the_new_ones() {
    for (unravelling, first, second, new) in
        [("kraus", "1e6", "2e6", 1_000_000), ("noise", "3000", "6000", 3000), ("noise", "1500", "2500", 1500)]
    {
        let project = ran(&cavity(8, &ensemble(unravelling, first)));
        project.edit(first, second);
        assert_eq!(project.run().computed(), new);
        assert_eq!(project.results(), ran(&cavity(8, &ensemble(unravelling, second))).results());
    }
}

#[test]
fn a_shorter_ensemble_is_free_and_begins_with_the_same_trajectories() {
    let project = ran(&cavity(8, &ensemble("kraus", "5000")));
    let (traces, jumps) = (project.table("jumps/traces"), project.table("jumps/jumps"));
    project.edit("5000", "2000");
    assert_eq!(project.run().computed(), 0);
    assert_eq!(project.table("jumps/traces").numbers, traces.numbers);
    assert!(jumps["t"].starts_with(&project.table("jumps/jumps")["t"]));
    assert_eq!(project.try_run(&["--force", "jumps"]).exits(0).computed(), 2000);
    project.edit("seed: 1", "seed: 1, keep: 200");
    assert_eq!(project.run().computed(), 1000);
    project.edit("seed: 1", "seed: 2");
    assert_eq!(project.run().computed(), 2000);
    assert!(!jumps["t"].starts_with(&project.table("jumps/jumps")["t"]));
}

#[test]
fn ensembles_of_one_run_share_their_blocks() {
    let two = ensemble("noise", "2000") + &ensemble("noise", "3000").replace("jumps:", "more:");
    assert_eq!(Project::new(&cavity(8, &two)).run().computed(), 3000);
}

#[test]
fn results_are_the_same_bits_on_any_number_of_threads() {
    let stages = ensemble("kraus", "3e4")
        + &ensemble("noise", "2500").replace("jumps:", "noisy:").replace("\"|0>\"", "mixed(2)")
        + DECAY;
    let results = ["1", "2", "5"].map(|jobs| {
        let project = Project::new(&swept(&cavity(9, &stages), "[0.5, 1]"));
        project.try_run(&["--jobs", jobs]).exits(0);
        project.results()
    });
    assert!(results[0].len() > 20 && results[0] == results[1] && results[0] == results[2]);
}

#[test]
fn an_interrupted_ensemble_goes_on_from_its_blocks() {
    let pipeline = cavity(10, &ensemble("noise", "6e4"));
    let undisturbed = ran(&pipeline).results();
    for signal in [Signal::INT, Signal::KILL] {
        let project = Project::new(&pipeline);
        let running = project.start(&["--jobs", "1"]);
        wait_until(|| project.blocks().len() >= 3);
        assert_ne!(running.signal(signal).code, Some(0));
        assert_eq!(project.manifest()["complete"], false);
        assert!((1..=57_000).contains(&project.run().computed()));
        assert_eq!(project.results(), undisturbed);
    }
}

#[test]
fn a_tolerance_stops_at_a_fixed_point_and_says_so() {
    let pipeline = cavity(8, &ensemble("kraus", "1e9, tolerance: 0.004"));
    let (project, other) = (ran(&pipeline), Project::new(&pipeline));
    other.try_run(&["--jobs", "1"]).exits(0);
    assert_eq!(project.results(), other.results());
    let (summary, observables) = (project.table("jumps/summary"), project.table("jumps/observables"));
    assert_eq!(summary.texts["stopped_by"], ["tolerance"]);
    assert!(
        observables["stderr"].iter().chain(&project.table("jumps/survival")["stderr"]).all(|&stderr| stderr < 0.004)
    );

    // It is an ordinary ensemble of that size, and one block fewer would not have done.
    let count = summary["trajectories"][0];
    other.edit("1e9, tolerance: 0.004", &count.to_string());
    assert_eq!(other.run().computed(), 0);
    assert_eq!(other.table("jumps/observables").numbers, observables.numbers);
    project.edit("1e9", &(count - 10_000.0).to_string());
    project.run().says(&["the cap stopped it"]);
    assert_eq!(project.table("jumps/summary").texts["stopped_by"], ["trajectories"]);
}

#[test]
fn the_records_of_an_ensemble_agree_with_one_another() {
    let stages = ensemble("kraus", "2500, keep: 2500").replace("\"|0>\"", "mixed(2)");
    let project = ran(&cavity(8, &stages));
    let (traces, jumps) = (project.table("jumps/traces"), project.table("jumps/jumps"));
    for period in [0.5, 2.0] {
        let at = format!("period={period}");
        let now = traces.rows(&at);
        let mut jumpers: Vec<f64> = jumps["trajectory"]
            .iter()
            .zip(&jumps["period"])
            .filter(|(_, when)| **when <= period)
            .map(|(who, _)| *who)
            .collect();
        jumpers.dedup();
        assert_eq!(now.rows("jumped=1")["trajectory"], jumpers);
        assert_eq!(project.table("jumps/survival").one(&at, "probability"), (2500 - jumpers.len()) as f64 / 2500.0);
        let quiet = project.table("jumps/no_jump").one(&at, "value");
        assert!(now.rows("jumped=0")["value"].iter().all(|value| (value - quiet).abs() < 1e-11));

        let mean = now["value"].iter().sum::<f64>() / 2500.0;
        let stderr = (now["value"].iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 2499.0 / 2500.0).sqrt();
        let observables = project.table("jumps/observables");
        assert!(
            (observables.one(&at, "mean") - mean).abs() < 1e-13
                && (observables.one(&at, "stderr") - stderr).abs() < 1e-13
        );
    }
}
