use crate::support::*;
use resvg::usvg::roxmltree::Document;

fn with_figure(fields: &str) -> String {
    swept(&qubit(&format!("{DECAY}  plot: {{kind: figure, {fields}}}")), "[0.5, 1.5]")
}

fn texts(project: &Project) -> Vec<String> {
    let svg = project.read("out/plot/figure.svg");
    let document = Document::parse(&svg).unwrap();
    let labels = document.descendants().filter(|node| node.has_tag_name("text"));
    labels
        .map(|label| label.descendants().filter(|node| node.is_text()).filter_map(|node| node.text()).collect())
        .collect()
}

#[test]
fn one_line_plots_a_fidelity_to_the_same_bytes_each_time() {
    let project = ran(&with_figure("from: decay"));
    assert!(["Fidelity", "t/T", "γ = 0.5", "γ = 1.5"].iter().all(|label| texts(&project).contains(&label.to_string())));
    assert!(
        project.read("out/plot/figure.svg").contains(r#"width="86mm""#)
            && project.read("out/plot/figure.pdf").starts_with("%PDF")
    );
    let png = std::fs::read(project.path("out/plot/figure.png")).unwrap();
    assert_eq!(png[16..20], ((86.0 / 25.4 * 300.0_f64).round() as u32).to_be_bytes());
    assert_eq!(project.results(), ran(&with_figure("from: decay")).results());
}

#[test]
fn the_line_passes_through_the_tables_values() {
    let project = ran(&with_figure(
        "from: decay, where: {gamma: 1.5}, x_axis: {from: 0, to: 8}, y_axis: {from: 0.1, to: 1, log: true}",
    ));
    let svg = project.read("out/plot/figure.svg");
    let document = Document::parse(&svg).unwrap();
    let frame = document.descendants().find(|node| node.has_tag_name("clipPath")).unwrap().first_child().unwrap();
    let [x, y, width, height] =
        ["x", "y", "width", "height"].map(|name| frame.attribute(name).unwrap().parse::<f64>().unwrap());
    let line = document
        .descendants()
        .find(|node| node.attribute("stroke") == Some("#0072b2"))
        .unwrap()
        .attribute("d")
        .unwrap();
    let places: Vec<f64> = line[1..].split(['L', ' ']).map(|number| number.parse().unwrap()).collect();
    let table = project.table("decay/fidelity").rows("gamma=1.5");
    assert_eq!(places.len(), 10);
    for (place, (period, fidelity)) in places.chunks(2).zip(table["period"].iter().zip(&table["fidelity"])) {
        assert!(
            (place[0] - x - width * period / 8.0).abs() < 0.02
                && (place[1] - y + height * fidelity.log10()).abs() < 0.02
        );
    }
}

#[test]
fn a_split_gives_lettered_panels() {
    let labels = texts(&ran(&with_figure("from: decay, split: gamma, title: 'at {gamma}'")));
    assert!(
        ["(a)", "(b)", "at 0.5", "at 1.5"].iter().all(|label| labels.contains(&label.to_string()))
            && !labels.contains(&"(c)".into())
    );
}

#[test]
fn changing_a_label_redraws_the_figure_and_nothing_else() {
    let project = ran(&with_figure("from: decay, y_axis: old"));
    project.edit("y_axis: old", "y_axis: new");
    let output = project.run();
    assert_eq!(
        (output.executed(), &output.stage("plot")["reason"]),
        (vec!["plot".to_owned()], &r#"panels.1.y_axis.label: "old" -> "new""#.into())
    );
    assert!(texts(&project).contains(&"new".into()));
    project.edit("[0.5, 1.5]", "[0.5]");
    assert_eq!(project.run().executed(), ["plot"]);
}

#[test]
fn labels_stay_text_in_the_figure_and_the_report() {
    let label = r#"</text><script>alert("x")</script> & 'y' ]]>"#;
    let quoted = serde_json::json!(label);
    let project = ran(&(with_figure(&format!("from: odd, title: {quoted}, x_axis: {quoted}"))
        + &format!("  odd: {{kind: expect, from: made, observe: {{{quoted}: sz, z: sx}}}}")));
    assert_eq!(texts(&project).iter().filter(|text| text.ends_with(label)).count(), 4);
    assert!(
        !project.read("out/plot/figure.svg").contains("<script")
            && !project.read("out/report.html").contains("<script>alert")
    );
}

#[test]
fn mistakes_in_a_figure_are_caught_by_check() {
    let cases = [
        ("from: decay, y: fidelty", "did you mean `fidelity`?"),
        ("from: decay, by: gama", "did you mean `gamma`?"),
        ("from: decay, where: {perod: 1}", "did you mean `period`?"),
        ("from: decay, where: {gamma: 1}", "takes the values 0.5, 1.5"),
        ("from: decay, where: {period: 7}", "no sample at these periods"),
        ("from: decay, width: 1000, height: 1000, dpi: 2400", "pixels"),
        ("from: decay, split: beta", "unknown column `beta`"),
        ("from: made/survivl", "did you mean `survival`?"),
        ("from: decay, color: '\"><x'", "unknown colour"),
        ("from: decay, widht: 80", "did you mean `width`?"),
        ("from: decay, y_axis: {log: true, from: 0}", "not positive"),
        ("from: decay, width: 1e6", "out of range"),
        ("panels: [{layers: [{from: decay, error: spread}]}]", "unknown column `spread`"),
    ];
    for (fields, words) in cases {
        Project::new(&with_figure(fields)).sfe(&["check", "p.yaml"]).exits(2).says(&[words, "p.yaml:15:"]);
    }
}

#[test]
fn labels_and_colours_follow_their_values() {
    let panels = "panels: [{from: decay, where: {gamma: [1.5, 0.5]}, label: ['first {gamma}', 'second {gamma}']}, \
                  {from: decay, where: {gamma: 0.5}, by: gamma, title: 'only {gamma}'}]";
    let project = ran(&with_figure(panels));
    assert!(["first 1.5", "second 0.5", "only 0.5"].iter().all(|label| texts(&project).contains(&label.to_string())));
    let svg = project.read("out/plot/figure.svg");
    let second_panel = svg.split_once(r#"id="frame1""#).unwrap().1;
    assert!(second_panel.contains("#d55e00") && !second_panel.contains("#0072b2"));
}

#[test]
fn what_cannot_be_drawn_gets_a_warning() {
    let long = "word ".repeat(30);
    let fields = format!(
        "from: made/survival, y: log_probability, y_axis: {{log: true}}, where: {{gamma: [0.5, 1.4]}}, title: \
         {long}, x_axis: 猫"
    );
    Project::new(&with_figure(&fields)).run().says(&[
        "no rows with gamma = 1.4",
        "no positive value",
        "too long",
        "no glyph for 猫",
    ]);
}

#[test]
fn a_label_that_will_not_be_drawn_as_meant_is_reported() {
    let check = |fields: &str| Project::new(&with_figure(&format!("from: decay, {fields}"))).sfe(&["check", "p.yaml"]);
    check(r#"y_axis: "$\beta$""#).exits(0).says(&[
        r#"the label "$\beta$" has a control character"#,
        "`\\b`",
        "single quotes",
    ]);
    check(r#"title: "$\rho(\theta)$""#).exits(0).says(&[r#""$\rho(\theta)$""#]);
    check(r#"label: ["\nu", "\Lambda"]"#).exits(0).says(&["`\\n`", "`\\L`"]);
    check(r#"y_axis: "$\gamma$""#).exits(2).says(&["backslash", "single quotes"]);
    check("label: 'at {gama}'").exits(0).says(&["`{gama}` in a label names no column", "did you mean `gamma`?"]);
    check("x_axis: 'at {gamma}'").exits(0).says(&["not filled in on an axis"]);
    check(r"title: '$\beta_{max} \mathrm{fit} \bar{c} \{x\} F^{one}$ {1}', label: '$\Gamma$ = {gamma}'")
        .exits(0)
        .warns_of_nothing();
    Project::new(&with_figure("from: decay, title: 'at {gamma}'"))
        .run()
        .says(&["`{gamma}` in a label has several values"]);
}

#[test]
fn an_empty_table_draws_empty_axes() {
    let quiet = "stages:\n  drive: {kind: drive, system: {kind: levels, dimension: 2}, hamiltonian: sx}
  runs: {kind: ensemble, from: drive, unravelling: kraus, trajectories: 9, initial: '|0>', periods: 1}\n  plot: {kind: figure, dpi: 30, ";
    for fields in [
        "from: runs/observables",
        "from: runs/traces, split: name",
        "from: runs/traces, y: trajectory, z: value",
        "layers: [{from: runs}, {from: runs/no_jump}]",
    ] {
        let project = Project::new(&format!("{quiet}{fields}}}"));
        project.run().says(&["draws nothing", "has no rows"]);
        assert!(texts(&project).contains(&"t/T".into()), "{fields}");
    }
}
