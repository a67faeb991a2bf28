//! The reference values in `data/conformance`.

use crate::support::*;
use std::collections::HashMap;

fn pipeline(case: &str) -> String {
    std::fs::read_to_string(repository(&format!("data/conformance/{case}.yaml"))).unwrap()
}

fn check(case: &str) {
    let project = ran(&pipeline(case));
    let mut tables = HashMap::new();
    for row in csv::Reader::from_path(repository(&format!("data/conformance/{case}.csv"))).unwrap().deserialize() {
        let (table, conditions, column, expected, tolerance): (String, String, String, f64, f64) = row.unwrap();
        let found = tables.entry(table.clone()).or_insert_with(|| project.table(&table)).one(&conditions, &column);
        assert!((found - expected).abs() <= tolerance, "{table} [{conditions}] {column}: {found}, not {expected}");
    }
    assert!(!tables.is_empty());
}

macro_rules! cases {
    ($($case:ident)*) => {$(
        #[test]
        fn $case() {
            check(stringify!($case));
        }
    )*};
}

cases!(driven_qubit exceptional_point gate generic_cavity kitten lattice long_run one_period);

#[test]
fn default_steps_are_within_2e_4_of_converged_states() {
    let cases = [
        ("exceptional_point", 1024, "sfe"),
        ("kitten", 1024, "mixture"),
        ("generic_cavity", 1024, "master"),
        ("lattice", 512, "sfe"),
        ("driven_qubit", 2048, "master"),
    ];
    for (case, steps, stage) in cases {
        let states = |replacement: &str| {
            let project =
                Project::new(&pipeline(case).replace(&format!("steps: {steps}"), &format!("steps: {replacement}")));
            project.try_run(&["--stage", stage]).exits(0);
            project.table(&format!("{stage}/states")).complex()
        };
        let gap = greatest_gap(&states("null"), &states("4096"));
        assert!(gap < 2e-4, "{case}: {gap}");
    }
}
