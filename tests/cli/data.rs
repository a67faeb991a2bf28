//! Measured points from a file.

use crate::support::*;

fn with_file(fields: &str, contents: impl AsRef<[u8]>) -> Project {
    let project =
        Project::new(&format!("params: {{ns: 0.001}}\nstages:\n  lab: {{kind: data, file: m.csv, {fields}}}\n"));
    project.write("m.csv", contents);
    project
}

fn points(project: &Project) -> [Vec<f64>; 3] {
    let table = project.table("lab/points");
    ["x", "y", "stderr"].map(|name| table[name].to_vec())
}

#[test]
fn a_file_gives_the_same_points_however_it_was_saved() {
    let clean = "t,p,s\n0,1,0.5\n2000,0.25,0.125\n";
    let wide: Vec<u8> = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        clean,
        "\u{feff}sep=;\r\nt;p;s\r\n0;1;0,5\r\n2000;0,25;0,125\r\n;;\r\n",
        "# t p s\n0.0e+00 1.0e+00 5.0e-01\n2.0e+03 2.5e-01 1.25e-01\n",
        "Run 12\nt,10:15\nAverages,1000,3\n\n,s,note,t,p\n0,0.5,\"cold, 10 mK\",0,1\n# warm\n1,0.125,,2000,0.25\n",
        "\"t\"\t\"p\"\t\"s\"\t\r0\t1\t0.5\t\r2000\t0.25\t0.125\t",
    ];
    for contents in texts.map(str::as_bytes).into_iter().chain([&wide[..]]) {
        let project = with_file("x: t*ns, y: 1 - p, error: s", contents);
        project.run().warns_of_nothing();
        assert_eq!(points(&project), [[0.0, 2.0], [0.0, 0.75], [0.5, 0.125]], "{}", String::from_utf8_lossy(contents));
    }
    for (fields, contents) in [("x: column2, y: column1", "1 2\n3 4\n"), ("x: t (µs), y: I", "I,t (µs)\n1,2\n3,4\n")]
    {
        let project = with_file(fields, contents);
        project.run();
        assert_eq!(points(&project), [[2.0, 4.0], [1.0, 3.0], [0.0, 0.0]]);
    }
}

#[test]
fn missing_values_are_left_out_with_a_warning() {
    let project = with_file("x: t, y: sqrt(p), error: 0.5", "t,p\n0,4\n1,\n2,NaN\n3,-1\n4,9\n");
    project.run().says(&["3 rows of m.csv", "line 3"]);
    assert_eq!(points(&project), [[0.0, 4.0], [2.0, 3.0], [0.5, 0.5]]);
}

#[test]
fn a_faulty_file_is_refused_with_its_place() {
    let cases: [(&str, &str, &[&str]); 10] = [
        ("x: time, y: p", "times,p\n0,1\n", &["time", "times"]),
        ("x: t, y: p", "t,p\nus,V\n0,1\n", &["line 2", "`us` is not a real number"]),
        ("x: t, y: p", "t,p\n0,1\n1,0,5\n2,1\n", &["line 3 has 3 cells"]),
        ("x: t, y: p", "t,p\n0,1\n1\n", &["line 3 has 1 cell"]),
        ("x: t, y: p", "t,p,p\n0,1,2\n", &["2 columns are called `p`"]),
        ("x: t, y: p", "t\tp\n1,000\t1\n", &["ambiguous"]),
        ("x: t, y: p", "t;p\n1.000;0,5\n", &["ambiguous"]),
        ("x: 1, y: 2", "1,2\n3,4\n", &["uses no column", "column1, column2"]),
        ("x: t, y: p, error: p", "t,p\n0,-1\n", &["line 2", "negative"]),
        ("x: t, y: p", "", &["no rows"]),
    ];
    for (fields, contents, words) in cases {
        with_file(fields, contents).sfe(&["check", "p.yaml"]).exits(2).says(words).says(&["m.csv", "p.yaml:"]);
    }
}

#[test]
fn each_sweep_point_gets_its_rows_and_a_changed_file_runs_no_simulation() {
    let more = "  lab: {kind: data, file: m.csv, x: n, y: f, error: s, by: day, where: {loss: gamma}}\n  \
                plot: {kind: figure, split: gamma, layers: [{from: decay}, {from: lab}]}";
    let project = Project::new(&swept(&qubit(&format!("{DECAY}{more}")), "[0.5, 1.5]"));
    let rows = "loss,day,n,f,s\n0.5,Mon,1,0.9,0.1\n1.5,Mon,1,0.8,0.1\n1.5,<Tue>,2,0.7,0.1\n";
    project.write("m.csv", rows);
    project.run().warns_of_nothing();
    assert_eq!(project.table("lab/points")["gamma"], [0.5, 1.5, 1.5]);
    let before = project.read("out/plot/figure.svg");
    assert!(before.contains("&lt;Tue"));

    project.write("m.csv", rows.replace("0.7", "0.6"));
    let executed = project.run().executed();
    assert!(
        executed.len() == 3 && executed.iter().all(|name| name.starts_with("lab") || name == "plot"),
        "{executed:?}"
    );
    assert_ne!(before, project.read("out/plot/figure.svg"));
}
