//! The reference values in `data/conformance`.

use crate::support::*;
use std::collections::HashMap;

fn pipeline(case: &str) -> String {
    std::fs::read_to_string(repository(&format!("data/conformance/{case}.yaml"))).unwrap()
}

fn check(case: &str, cause: Option<&str>) {
    let (project, file) = (Project::new(""), repository(&format!("data/conformance/{case}.yaml")));
    let output = project.sfe(&["run", file.to_str().unwrap(), "--out", "out"]);
    // Where a case allows a refusal or a warning, that must name the cause.
    if let Some(cause) = cause {
        let (allowed, status) = if cause.starts_with("warning") { ("# Or: warned", 0) } else { ("# Or: refused", 2) };
        assert!(pipeline(case).contains(allowed));
        output.exits(status).says(&cause.split('…').collect::<Vec<_>>());
        return;
    }
    let output = if pipeline(case).contains("# And: no warning") { output.warns_of_nothing() } else { output };
    assert!(!output.exits(0).stderr.contains("rounding shows"));
    let mut tables = HashMap::new();
    for row in csv::Reader::from_path(repository(&format!("data/conformance/{case}.csv"))).unwrap().deserialize() {
        let (table, conditions, column, expected, tolerance): (String, String, String, f64, f64) = row.unwrap();
        let found = tables.entry(table.clone()).or_insert_with(|| project.table(&table)).one(&conditions, &column);
        assert!((found - expected).abs() <= tolerance, "{table} [{conditions}] {column}: {found}, not {expected}");
    }
    assert!(!tables.is_empty());
}

macro_rules! cases {
    ($folder:literal: $($case:ident)*) => {$(
        #[test]
        fn $case() {
            crate::conformance::check(concat!($folder, stringify!($case)), None);
        }
    )*};
}

cases!("": driven_qubit exceptional_point gate generic_cavity kitten lattice long_run one_period);

mod environment {
    cases!("environment/": cavity_ramp coloured_noise encircle lossy_cavity sequence transmon);
}

mod traps {
    macro_rules! traps {
        ($($case:ident $(: $cause:literal)?),* $(,)?) => {
            $(
                #[test]
                fn $case() {
                    super::check(concat!("traps/", stringify!($case)), [$($cause)?].first().copied());
                }
            )*

            #[test]
            fn none_is_left_out() {
                let files = crate::support::files_in(&crate::support::repository("data/conformance/traps"));
                let cases = files.iter().filter(|file| file.extension().unwrap() == "yaml").map(|file| file.file_stem().unwrap());
                assert_eq!(cases.collect::<Vec<_>>(), [$(stringify!($case)),*]);
            }
        };
    }

    traps! {
        archive,
        column_gap: "line 2",
        cutoff_cat: "warning…0.48 of a state lies beyond the cutoff",
        cutoff_corner: "warning…misses about 0.03 quanta…`margin`",
        cutoff_parity: "warning…population reaches the cutoff",
        empty_figure,
        julia,
        kron_coherent,
        kron_number,
        long_chain,
        market_sparse,
        mathematica,
        matlab,
        octave_complex,
        octave_diagonal,
        printed_ket,
        printed_matrix,
        pulse_kick,
        pulse_late: "not periodic: at t = ",
        pulse_repeated: "not periodic: at t = ",
        savetxt_ket,
        single_precision,
        skin_dynamics,
        skin_spectrum,
        sparse_entries,
        top_level,
        units_hermitian: "must be Hermitian",
    }
}

mod inputs {
    cases!("inputs/": changing_rate nearly_hermitian single_precision slowest_first);

    #[test]
    fn full_mode() {
        super::check("inputs/full_mode", Some("warning…reaches the top level of subsystem 0"));
    }
}

mod steps {
    cases!("steps/": faint_period jumps_of_decay jumps_of_dephasing late_pulses long_run offset rare_jumps square_pulse square_wave
           turning_channel turning_noise two_halves);

    #[test]
    fn skin_and_missed_jumps() {
        super::check("steps/skin_and_missed_jumps", Some("warning…rounding shows"));
    }
}

mod checks {
    cases!("checks/": carrier shelving);
}

mod large {
    cases!("large/": mollow ring two_modes yang_lee);
}

mod models {
    cases!("models/": branches qubit_cavity sweeps two_qubits);
}

#[test]
fn default_steps_are_within_1e_5_of_converged_states() {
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
        assert!(gap < 1e-5, "{case}: {gap}");
    }
}
