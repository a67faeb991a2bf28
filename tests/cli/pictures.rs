//! Computed columns, paths, colour scales and axes of texts, read back from the SVG.

use crate::support::*;
use base64::prelude::*;
use resvg::usvg::roxmltree::Document;
use std::f64::consts::TAU;

/// The Bloch vector is (0, −sin θ, cos θ) with θ = 2 · rate · t.
const RABI: &str = "params: {twice: 2*rate}
sweep: {rate: [0.01, 0.02], start: ['|1>', '|0>']}
stages:
  target: {kind: target, system: {kind: levels, dimension: 2}, hamiltonian: rate*sx}
  ideal: {kind: evolve, from: target, initial: start, periods: 16}
  seen: {kind: expect, from: ideal, observe: {sx: sx, sy: sy, sz: sz, lower: a}}
  decay: {kind: fidelity, from: ideal, to: '|0>'}
  modes: {kind: spectrum, from: target}
  map: {kind: wigner, from: cat, x: {from: -1, to: 1, points: 3}}
  cavity: {kind: target, system: {kind: cavity, cutoff: 9}, hamiltonian: '0.01*|1><1|'}
  cat: {kind: evolve, from: cavity, initial: '|0>', periods: 70}
  plot: {kind: figure, dpi: 60, FIELDS}";
const ONE: &str = "where: {rate: 0.02, start: '|0>'}";

struct Picture(String);

fn drawn(fields: &str) -> Picture {
    let project = Project::new(&RABI.replace("FIELDS", fields));
    project.try_run(&["--stage", "plot"]).exits(0).warns_of_nothing();
    Picture(project.read("out/plot/figure.svg"))
}

impl Picture {
    fn texts(&self) -> Vec<String> {
        let document = Document::parse(&self.0).unwrap();
        let labels = document.descendants().filter(|node| node.has_tag_name("text"));
        labels
            .map(|label| label.descendants().filter(|node| node.is_text()).filter_map(|node| node.text()).collect())
            .collect()
    }

    #[track_caller]
    fn shows(&self, labels: &[&str]) -> &Self {
        assert!(labels.iter().all(|label| self.texts().iter().any(|text| text == label)), "{:?}", self.texts());
        self
    }

    /// The corners of the first series' lines, from −1 to 1 across the frame.
    fn line(&self) -> Vec<[f64; 2]> {
        let document = Document::parse(&self.0).unwrap();
        let frame = document.descendants().find(|node| node.has_tag_name("clipPath")).unwrap().first_child().unwrap();
        let [x, y, width, height] =
            ["x", "y", "width", "height"].map(|name| frame.attribute(name).unwrap().parse::<f64>().unwrap());
        let mut corners = Vec::new();
        for path in document.descendants().filter(|node| node.attribute("stroke") == Some("#0072b2")) {
            let places: Vec<f64> =
                path.attribute("d").unwrap()[1..].split(['L', ' ']).map(|number| number.parse().unwrap()).collect();
            corners
                .extend(places.chunks(2).map(|at| [2.0 * (at[0] - x) / width - 1.0, 1.0 - 2.0 * (at[1] - y) / height]));
        }
        corners.dedup();
        corners
    }

    #[track_caller]
    fn follows(&self, wanted: impl Fn(f64) -> [f64; 2]) {
        let line = self.line();
        assert_eq!(line.len(), 17);
        for (period, [x, y]) in (0..).zip(line) {
            let [across, up] = wanted(0.04 * TAU * f64::from(period));
            assert!((x - across).hypot(y - up) < 1e-3, "period {period}: {x} {y}, not {across} {up}");
        }
    }

    /// The colours of the map (0) or its bar (1), row by row.
    fn colors(&self, image: usize) -> Vec<[u8; 3]> {
        let data = self.0.split("image/png;base64,").nth(image + 1).unwrap().split('"').next().unwrap();
        let mut reader =
            png::Decoder::new(std::io::Cursor::new(BASE64_STANDARD.decode(data).unwrap())).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut bytes).unwrap();
        bytes.chunks(3).map(|rgb| [rgb[0], rgb[1], rgb[2]]).collect()
    }
}

const SQUARE: &str = "x_axis: {from: -1, to: 1}, y_axis: {from: -1, to: 1}";

#[test]
fn one_observable_is_drawn_against_another_in_the_order_of_time() {
    drawn(&format!("from: seen, x: sy, y: sz, {ONE}, {SQUARE}"))
        .shows(&["⟨sy⟩", "⟨sz⟩"])
        .follows(|angle| [-angle.sin(), angle.cos()]);
}

#[test]
fn a_line_in_the_complex_plane_is_one_path() {
    let picture =
        drawn(&format!("from: seen, x: re, y: im, where: {{rate: 0.02, start: '|0>', name: lower}}, {SQUARE}"));
    picture.shows(&["Re ⟨lower⟩", "Im ⟨lower⟩"]).follows(|angle| [0.0, -angle.sin() / 2.0]);
}

#[test]
fn a_column_is_computed_from_observables_keys_and_parameters() {
    let picture = drawn(&format!(
        "from: seen, x: twice*t/5, y: sz^2 - 2*im(lower), {ONE}, x_axis: {{from: -1, to: 1}}, y_axis: {{from: -2, to: 2}}"
    ));
    picture.follows(|angle| [angle / 5.0, (angle.cos().powi(2) + angle.sin()) / 2.0]);
}

#[test]
fn a_parameter_in_a_computed_column_is_in_the_key_and_wins_over_a_built_in_column() {
    let project =
        ran(&RABI.replace("FIELDS", "from: modes, x: rate, y: re + phase").replace("{twice", "{phase: 500, twice"));
    assert!(project.read("out/plot/figure.svg").contains(">500.0"));
    assert_eq!(project.try_run(&["--set", "phase=7"]).exits(0).executed(), ["plot"]);
}

#[test]
fn what_is_not_a_real_number_is_left_out_with_a_warning() {
    let project = Project::new(&RABI.replace("FIELDS", &format!("from: seen, y: sqrt(sz), {ONE}")));
    project.run().says(&["leaves out 10 rows", "`sqrt(sz)` is not a finite real number"]);
    assert!(!project.read("out/plot/figure.svg").rsplit("</style>").next().unwrap().contains("NaN"));
}

#[test]
fn the_bloch_path_of_the_states_is_that_of_the_three_observables() {
    let of_states = drawn(&format!("from: ideal, mark: bloch, {ONE}"));
    let line = of_states.shows(&["|0⟩", "|1⟩", "x", "y"]).line();
    // It starts at the top, and turns towards −y, which is on the left.
    assert!(line.len() == 17 && line[0][0].abs() < 1e-3 && line[0][1] > 0.7 && line[6][0] < -0.6);
    assert_eq!(line, drawn(&format!("from: seen, mark: bloch, x: sx, y: sy, z: sz, {ONE}")).line());
}

#[test]
fn default_labels_name_the_quantity_and_written_ones_stay() {
    drawn("from: seen, where: {name: [sy, sz]}").shows(&["⟨sy⟩, ⟨sz⟩"]);
    drawn("from: seen, split: name").shows(&["⟨sx⟩", "Re ⟨lower⟩"]);
    drawn("from: modes").shows(&["Re E", "Im E"]);
    drawn("from: modes/eigenvectors, z: re^2 + im^2").shows(&["|ψ|2", "Mode"]);
    let project = ran(&RABI.replace("FIELDS", "from: modes"));
    project.edit("dpi: 60", "dpi: 60, x_axis: Real part");
    project.run();
    Picture(project.read("out/plot/figure.svg")).shows(&["Real part"]);
}

#[test]
fn swept_texts_keep_their_order_in_legends_panels_and_on_an_axis() {
    for fields in ["by: start", "split: start, title: '{start}'", "x: start, where: {period: 16}"] {
        let states: Vec<String> =
            drawn(&format!("from: decay, {fields}")).texts().into_iter().filter(|text| text.starts_with('|')).collect();
        assert_eq!(states, ["|1>", "|0>"], "{fields}");
    }
}

#[test]
fn the_colour_scale_suits_the_values() {
    let ends = |picture: &Picture| {
        let bar = picture.colors(1);
        [bar[bar.len() - 1], bar[0]]
    };
    let (sequential, diverging) = ([[0x44, 0x01, 0x54], [0xfd, 0xe7, 0x25]], [[0x05, 0x30, 0x61], [0x67, 0x00, 0x1f]]);
    let map = |fields: &str| drawn(&format!("from: decay, y: rate, where: {{start: '|0>'}}, {fields}"));
    let fidelity = map("z: fidelity");
    assert!(ends(&fidelity) == sequential && !fidelity.texts().iter().any(|text| text.starts_with('−')));
    // The fidelity is 1 at the start, in the top left corner.
    assert_eq!(fidelity.colors(0)[0], sequential[1]);
    assert_eq!(ends(&map("z: fidelity - 0.5")), diverging);
    assert_eq!(ends(&map("z: fidelity, limit: 1")), diverging);
    assert_eq!(ends(&drawn("from: map")), diverging);
    let decaying = map("z: 10^(-period/2)");
    // Period 8 is halfway down a logarithmic bar from 1 to 1e-8.
    assert!(decaying.shows(&["10−8"]).colors(0).contains(&[0x21, 0x91, 0x8c]));
    let [bottom, top] =
        ends(drawn("from: modes/eigenvectors, z: phase, where: {rate: 0.01}").shows(&["−π", "π", "arg ψ"]));
    assert_eq!(bottom, top);
}

#[test]
fn a_legend_wider_than_its_panel_is_reported() {
    let fields = format!("from: decay, label: '{}'", "long ".repeat(20));
    Project::new(&RABI.replace("FIELDS", &fields)).run().says(&["legend is wider"]);
}

#[test]
fn a_long_discrete_axis_has_sharp_cells() {
    let project = ran("stages:\n  chain: {kind: target, system: {kind: levels, dimension: 40}, hamiltonian: 'sum(j, 0, 38, |j><j+1|)'}
  plot: {kind: figure, from: chain}");
    let mut colors = Picture(project.read("out/plot/figure.svg")).colors(0);
    colors.sort();
    colors.dedup();
    assert_eq!(colors.len(), 2);
}

#[test]
fn check_catches_every_figure_that_cannot_be_drawn() {
    let cases = [
        ("from: cat/states", "more than 64 panels"),
        ("from: seen, split: [period, name]", "more than 64 panels"),
        ("from: seen, split: re", "more than 64 panels"),
        ("split: [name, index], layers: [{from: seen}, {from: modes}]", "no one layer has all"),
        ("from: decay, split: period, width: 20, height: 15", "too small"),
        ("from: decay, split: period, columns: 1, dpi: 2400", "pixels"),
        ("from: modes, where: {index: 2}", "`index` takes 2 values from 0 to 1"),
        ("from: ideal/states, where: {row: 5, period: 1}", "`row` takes 2 values"),
        ("from: map, where: {x: 0.5}", "`x` takes 3 values from -1 to 1"),
        ("from: map, where: {period: 3}", "no sample at these periods"),
        ("from: decay, where: {start: '|2>'}", "unknown swept value `|2>`"),
        ("from: decay, where: {fidelity: {from: 1, to: 0}}", "ends before it starts"),
        ("from: decay, y: fidelty^2", "did you mean `fidelity`?"),
        ("from: decay, y: 2*start", "holds text"),
        ("from: decay, y: 'fidelity*|0>'", "made of numbers"),
        ("from: map, z: w*rate", "does not depend on the swept name `rate`"),
        ("from: decay, x: rate, y: rate, z: fidelity", "both axes"),
        ("from: decay, x: rate*t, z: fidelity", "nodes of a grid"),
        ("from: decay, x: 0*rate, y: start, z: fidelity", "fall on one cell"),
        ("from: decay, where: {t: 5}", "`t` takes 17 values"),
        ("from: decay, z: start", "holds text"),
        ("from: decay, x: start, x_axis: {log: true}", "holds text"),
        ("from: decay, layers: [{x: start}, {x: rate}]", "cannot share an axis"),
        ("from: decay, z: fidelity, scale: log, range: {from: 0}", "not positive"),
        ("from: decay, z: fidelity, range: {from: 1, to: 0}", "does not rise"),
        ("from: seen, x: sx", "name an observable on each axis"),
        ("from: seen, x: sx, y: sz, along: im", "cannot run along"),
        ("from: seen, mark: bloch", "all of `x`, `y` and `z`"),
        ("layers: [{from: ideal, mark: bloch}, {from: decay}]", "a panel of its own"),
    ];
    for (fields, words) in cases {
        Project::new(&RABI.replace("dpi: 60, FIELDS", fields))
            .sfe(&["check", "p.yaml"])
            .exits(2)
            .says(&[words, "p.yaml:12:"]);
    }
}
