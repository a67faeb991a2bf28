//! A cache that several users have.

use crate::support::*;
use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

const GROUP: &str = "4000";

fn pipeline() -> String {
    qubit(&format!(
        "{DECAY}{}  notes: {{kind: command, run: [sh, -c, 'umask 077; echo > a/b'], outputs: a/b}}\n",
        ensemble("kraus", "100")
    ))
}

fn within(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| [within(&path), vec![path]].concat()).collect()
}

fn mode(path: &Path) -> u32 {
    path.metadata().unwrap().permissions().mode() & 0o1777
}

fn with_cache(mode: u32) -> Project {
    let project = Project::new(&pipeline());
    std::fs::create_dir(project.path(".sfe")).unwrap();
    std::fs::set_permissions(project.path(".sfe"), Permissions::from_mode(mode)).unwrap();
    project
}

#[test]
fn what_is_written_follows_the_mode_of_the_root_and_results_follow_the_umask() {
    let cases = [
        (0o077, 0o2770, 0o770, 0o640),
        (0o077, 0o755, 0o755, 0o644),
        (0o077, 0o700, 0o700, 0o600),
        (0o007, 0o2750, 0o750, 0o640),
    ];
    for (umask, root, folders, files) in cases {
        let project = with_cache(root);
        Output::from(
            project
                .program("sh", &["-c", &format!("umask {umask:o}; exec $0 run p.yaml --out out"), &SFE])
                .output()
                .unwrap(),
        )
        .exits(0);
        for path in within(&project.path(".sfe")) {
            assert_eq!(mode(&path), if path.is_dir() { folders } else { files }, "{path:?}");
        }
        assert!(within(&project.path("out")).iter().all(|path| mode(path) & umask == 0));
    }
}

/// Runs a line of shell as root.
fn as_root(project: &Project, line: &str) -> Output {
    let sudo = if rustix::process::geteuid().is_root() { "env" } else { "sudo" };
    project.program(sudo, &["sh", "-c", line]).output().unwrap().into()
}

/// As a member of the group, under umask 022.
fn as_user(project: &Project, user: u32, arguments: &str) -> Output {
    as_root(project, &format!("umask 022; setpriv --reuid={user} --regid={user} --groups={GROUP} ./sfe {arguments}"))
}

fn for_two_users(mode: u32) -> Project {
    let project = with_cache(mode);
    as_root(
        &project,
        &format!("cp {} sfe; chmod 777 .; chmod a+r p.yaml; chown 4001:{GROUP} .sfe; chmod {mode:o} .sfe", *SFE),
    )
    .exits(0);
    project
}

#[test]
#[ignore = "needs root or sudo"]
fn the_members_of_a_group_use_add_to_and_clear_one_cache() {
    let project = for_two_users(0o2770);
    assert!(!as_user(&project, 4001, "run p.yaml --out a --json").exits(0).executed().is_empty());
    assert!(as_user(&project, 4002, "run p.yaml --out b --json").exits(0).executed().is_empty());
    as_user(&project, 4002, "run p.yaml --out b --set gamma=0.7 --force jumps").exits(0);
    assert!(as_user(&project, 4001, "run p.yaml --out a --set gamma=0.7 --json").exits(0).executed().is_empty());
    as_user(&project, 4001, "run p.yaml --out a --set gamma=0.7 --force jumps").exits(0);
    as_user(&project, 4002, "cache verify").exits(0);
    let cleared = as_user(&project, 4002, "cache gc --older-than 0 --keep-recent 0 --json").exits(0).warns_of_nothing();
    assert_eq!(cleared.json()["bytes_left"], 0);
    assert_eq!(as_root(&project, "find .sfe -type f; rm -r a b .sfe").exits(0).stdout, ".sfe/format.json\n");
}

#[test]
#[ignore = "needs root or sudo"]
fn a_cache_that_is_only_readable_serves_its_results() {
    let project = for_two_users(0o755);
    as_user(&project, 4001, "run p.yaml --out a").exits(0);
    assert!(as_user(&project, 4002, "run p.yaml --out b --json").exits(0).warns_of_nothing().executed().is_empty());
    assert_eq!(project.results_in("a"), project.results_in("b"));
    as_user(&project, 4002, "run p.yaml --out b --set gamma=0.7").exits(1).says(&[
        "target must run",
        "read-only",
        "--cache",
    ]);

    // Once the root is opened, its owner's next run opens the common folders, though not the old entries.
    as_root(&project, &format!("chgrp -R {GROUP} .sfe; find .sfe -type d -exec chmod g+s {{}} +; chmod g+w .sfe"))
        .exits(0);
    as_user(&project, 4001, "run p.yaml --out a").exits(0);
    as_user(&project, 4002, "run p.yaml --out b --set gamma=0.7").exits(0);
    as_user(&project, 4002, "cache gc --older-than 0 --keep-recent 0").exits(0).says(&["lack of permission"]);
    assert!(as_user(&project, 4001, "run p.yaml --out a --json").exits(0).executed().is_empty());
    as_root(&project, "rm -r a b .sfe").exits(0);
}
