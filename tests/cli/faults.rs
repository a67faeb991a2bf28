//! Kills, failed writes, damage and races.

use crate::support::*;
use rand::{RngExt, SeedableRng};
use rustix::process::Signal;
use std::time::{Duration, Instant};

fn busy_pipeline() -> String {
    swept(
        &cavity(8, &format!("{}{DECAY}  plot: {{kind: figure, from: decay}}", ensemble("noise", "4000"))),
        "[0.3, 0.6]",
    )
}

#[test]
fn runs_killed_at_random_moments_end_in_the_undisturbed_result() {
    let started = Instant::now();
    let undisturbed = ran(&busy_pipeline()).results();
    let length = started.elapsed().as_secs_f64();
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut killed = 0;
    for _ in 0..6 {
        let project = Project::new(&busy_pipeline());
        for _ in 0..6 {
            let running = project.start(&[]);
            std::thread::sleep(Duration::from_secs_f64(length * rng.random::<f64>().powi(2) / 2.0));
            killed += usize::from(running.signal(Signal::KILL).code.is_none());
            let results = project.results();
            assert!(results.iter().all(|(path, digest)| undisturbed[path] == *digest), "a result is half written");
            assert!(
                results == undisturbed
                    || !project.path("out/manifest.json").exists()
                    || project.manifest()["complete"] == false
            );
            project.sfe(&["cache", "verify"]).exits(0);
        }
        project.run();
        assert_eq!(project.results(), undisturbed);
        assert!(files_in(&project.path("")).iter().all(|path| !path.to_string_lossy().contains("partial")));
    }
    assert!(killed > 6);
}

#[test]
fn a_failed_write_stops_the_dependants_and_loses_nothing() {
    let project = ran(&cavity(8, DECAY));
    let before = project.results();
    project.edit("gamma: 0.5", "gamma: 0.6");
    let output = project.run_limited("-f 200").exits(1).says(&["waves failed", "cannot write", "free some space"]);
    assert_eq!(output.with_status("skipped"), ["decay", "drive", "gauge", "made"]);
    assert_eq!(project.manifest()["complete"], false);
    assert!(project.manifest()["incomplete_files"].as_array().unwrap().contains(&"decay/fidelity.parquet".into()));
    assert_eq!(project.results().len(), before.len());
    project.sfe(&["cache", "verify"]).exits(0);
    assert_eq!(project.run().json()["executed"], 5);

    // Now everything is cached, and only the results cannot be written.
    let later = project.results();
    project.edit("gamma: 0.6", "gamma: 0.5");
    project.run_limited("-f 200").exits(1).says(&["potential.parquet"]);
    assert!(project.results().iter().all(|(path, digest)| before[path] == *digest || later[path] == *digest));
    assert_eq!(project.manifest()["complete"], false);
    assert!(project.run().executed().is_empty());
    assert_eq!((project.results(), &project.manifest()["complete"]), (before, &true.into()));
}

#[test]
#[ignore = "needs SFE_TEST_SMALL_DISK, a file system of a few megabytes"]
fn a_full_disk_leaves_nothing_that_counts_as_finished() {
    let disk = tempfile::tempdir_in(std::env::var("SFE_TEST_SMALL_DISK").unwrap()).unwrap();
    let (project, cache) = (Project::new(&cavity(8, DECAY)), disk.path().join("cache"));
    let cache = ["--cache", cache.to_str().unwrap()];
    project.try_run(&[cache, ["--stage", "parts"]].concat()).exits(0);
    let filler = disk.path().join("filler");
    assert!(std::fs::write(&filler, vec![1; 64 << 20]).is_err());
    let file = std::fs::File::options().write(true).open(&filler).unwrap();
    file.set_len(file.metadata().unwrap().len() - 200_000).unwrap();
    project.try_run(&cache).exits(1).says(&["No space left", "free some space"]);
    project.sfe(&["cache", "verify", cache[0], cache[1]]).exits(0);
    file.set_len(0).unwrap();
    assert_eq!(project.try_run(&cache).exits(0).json()["cached"], 2);
    assert_eq!(project.results(), ran(&cavity(8, DECAY)).results());
}

#[test]
fn eight_runs_at_once_all_succeed_with_the_same_results() {
    let project = Project::new(&busy_pipeline());
    let start = |run: usize| {
        Running::start(&mut project.program(&SFE, &["run", "p.yaml", "--out", &format!("out{}", run / 2)]))
    };
    (0..8).map(start).collect::<Vec<_>>().into_iter().for_each(|running| _ = running.wait().exits(0));
    let alone = ran(&busy_pipeline()).results();
    (0..4).for_each(|run| assert_eq!(project.results_in(&format!("out{run}")), alone));
    project.sfe(&["cache", "verify"]).exits(0);
}

#[test]
fn any_damaged_file_is_noticed_reported_and_recomputed() {
    let project = ran(&qubit(&format!("{DECAY}{}", ensemble("kraus", "500"))));
    let good = project.results();
    let harms: [fn(&std::path::Path, Vec<u8>); 3] = [
        |path, bytes| std::fs::write(path, &bytes[..bytes.len() / 2]).unwrap(),
        |path, mut bytes| {
            let middle = bytes.len() / 2;
            bytes[middle] ^= 1;
            std::fs::write(path, bytes).unwrap();
        },
        |path, _| std::fs::remove_file(path).unwrap(),
    ];
    let files = files_in(&project.path(".sfe/entries"));
    assert!(files.len() > 25);
    for (path, harm) in files.iter().flat_map(|path| harms.map(|harm| (path, harm))) {
        harm(path, std::fs::read(path).unwrap());
        project.sfe(&["cache", "verify"]).exits(1).says(&["damaged"]);
        if path.with_file_name("sums.bin") == project.blocks().first().cloned().unwrap_or(path.clone()) {
            // A block is read only when its ensemble has to be summed again.
            let key = project.table("jumps/summary").footer["points"][0]["key"].as_str().unwrap().to_owned();
            std::fs::remove_dir_all(project.path(&format!(".sfe/entries/{}/{key}", &key[..2]))).unwrap();
        }
        std::fs::remove_dir_all(project.path("out")).unwrap();
        assert_eq!(project.run().says(&["damaged"]).json()["executed"], 1, "{path:?}");
        assert_eq!(project.results(), good);
    }
    project.sfe(&["cache", "verify"]).exits(0);
}

#[test]
fn a_deleted_entry_is_recomputed_with_that_reason() {
    let project = ran(&qubit(DECAY));
    std::fs::remove_dir_all(project.path(".sfe/entries")).unwrap();
    assert_eq!(project.run().stage("made")["reason"], "its cache entry is missing");
}
