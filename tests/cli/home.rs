//! `~` where no shell has expanded it.

use crate::support::*;

fn at_home(project: &Project, arguments: &[&str], cache: &str) -> Output {
    let mut command = project.program(&SFE, arguments);
    command.env("HOME", project.path("home")).env("SFE_CACHE", cache).output().unwrap().into()
}

#[test]
fn every_path_may_start_at_home() {
    let project = Project::new("");
    project.write("home/h.csv", "0, 3\n3, 0\n");
    project.write("home/site.yaml", "partitoin: long\n");
    project.write(
        "home/p.yaml",
        "params: {H: sz}\nstages: {t: {kind: target, system: {kind: levels, dimension: 2}, hamiltonian: H}}",
    );
    let sfe = |arguments: &[&str]| at_home(&project, arguments, "~/c");
    sfe(&["run", "~/p.yaml", "--out=~/x", "--set=H=load('~/h.csv')"]).exits(0);
    assert_eq!(Table::read(&project.path("home/x/t/matrix.parquet"))["re"], [0.0, 3.0, 3.0, 0.0]);
    sfe(&["cache", "list"]).exits(0).says(&["1 result", "home/c"]);
    sfe(&["run", "~/p.yaml", "--out=~", "--cache=~/other"]).exits(0);
    sfe(&["init", "~/new/q.yaml"]).exits(0);
    sfe(&["check", "~/new/q.yaml"]).exits(0);
    sfe(&["plan", "~/p.yaml", "--executor=slurm", "--profile=~/site.yaml"])
        .exits(2)
        .says(&["did you mean `partition`"]);
    assert!(["home/manifest.json", "home/other/entries"].iter().all(|path| project.path(path).exists()));
    assert!(!project.path("~").exists());
}

#[test]
fn a_name_after_it_is_a_user_or_else_a_file() {
    let project = Project::new(&qubit(""));
    // Only the message shows the folder, so that nothing is written outside the project.
    let shell = project.program("sh", &["-c", "echo ~root/no-such-pipeline.yaml"]).output().unwrap();
    let expected = format!("cannot read {}", String::from_utf8(shell.stdout).unwrap().trim());
    at_home(&project, &["check", "~root/no-such-pipeline.yaml"], "c").exits(2).says(&[&expected]);
    at_home(&project, &["run", "p.yaml"], "~no-such-user/c").exits(2).says(&["no home folder", "./~no-such-user/c"]);
    at_home(&project, &["run", "p.yaml", "--out=~draft"], "./~/c").exits(0);
    assert!(project.path("~draft/manifest.json").exists() && project.path("~/c/entries").exists());
}
