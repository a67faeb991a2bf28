use super::*;
use proptest::prelude::*;
use serde_json::json;

fn lines(points: impl IntoIterator<Item = (Value, Vec<String>)>) -> Vec<String> {
    let point = |(point, warnings)| serde_json::from_value(json!({"point": point, "warnings": warnings})).unwrap();
    grouped("s", &points.into_iter().map(point).collect::<Vec<Point>>()).iter().map(Warning::to_string).collect()
}

/// One warning at each of g = 0, 1, 2 …, or none where the text is empty.
fn along_g(texts: &[&str]) -> Vec<String> {
    let own = |text: &str| if text.is_empty() { vec![] } else { vec![text.to_owned()] };
    lines(texts.iter().enumerate().map(|(g, text)| (json!({"g": g as f64}), own(text))))
}

#[test]
fn figures_that_differ_become_their_range() {
    assert_eq!(
        along_g(&["0.2 in the top 1 level. Go", "1e-5 in the top 3 levels. Go", "-4 in the top 3 levels. Go"]),
        ["s [g=0 to 2] at 3 of 3 points: -4…0.2 in the top 1…3 levels. Go"]
    );
    assert_eq!(
        along_g(&["near E = (1-2e-9i), by 7.", "near E = 0, by 7.", "", "near E = -3i, by 7."]),
        ["s [g=0, 1, 3] at 3 of 4 points: near E = (1-2e-9i) and others, by 7."]
    );
}

#[test]
fn other_words_or_names_make_another_warning() {
    assert_eq!(
        along_g(&["`observe.1` is cut", "`observe.2` is cut", "x1 is cut", "x2 is cut", "x2 is lost", "x2 is cut"]),
        [
            "s [g=0]: `observe.1` is cut",
            "s [g=1]: `observe.2` is cut",
            "s [g=2]: x1 is cut",
            "s [g=3, 5] at 2 of 6 points: x2 is cut",
            "s [g=4]: x2 is lost"
        ]
    );
    let panels = vec!["panel 1 is empty".to_owned(), "panel 2 is empty".to_owned()];
    assert_eq!(lines([(json!({}), panels)]), ["s: panel 1 is empty", "s: panel 2 is empty"]);
}

#[test]
fn the_points_named_are_only_those_that_warn() {
    let grid = |warns: fn(f64, &str) -> bool| {
        let points = [0.4, 0.1, 0.1 + 0.2, 0.5, 0.2].into_iter().flat_map(|g| ["|0>", "|1>"].map(|start| (g, start)));
        lines(points.map(|(g, start)| (json!({"g": g, "start": start}), vec!["w".into(); warns(g, start).into()])))
    };
    assert_eq!(grid(|g, start| g < 0.35 && start == "|1>"), ["s [g=0.1 to 0.3; start=|1>] at 3 of 10 points: w"]);
    // These follow one another in the sweep, but 0.2 lies between them.
    assert_eq!(grid(|g, _| g != 0.2 && g != 0.5), ["s [g=0.1, 0.3, 0.4; start=|0>, |1>] at 6 of 10 points: w"]);
    assert_eq!(
        grid(|g, start| (g, start) == (0.1, "|0>") || (g, start) == (0.2, "|1>")),
        ["s [g=0.1, start=|0>; g=0.2, start=|1>] at 2 of 10 points: w"]
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_text_that_repeats_exactly_is_left_as_it_is(text in "[-+().0-9eis`β ]{1,30}") {
        prop_assert_eq!(along_g(&[&text, &text]), [format!("s [g=0, 1] at 2 of 2 points: {text}")]);
    }
}
