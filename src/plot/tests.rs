use super::markup::runs;
use super::scale::Scale;
use super::*;
use crate::linalg::tests::seeded;
use proptest::prelude::*;

fn figure(curves: Vec<Vec<(f64, f64)>>, log: bool) -> Figure {
    let series = |(index, curve): (usize, Vec<(f64, f64)>)| Series {
        label: format!("series {index}"),
        stroke: Stroke::Line(Dash::Solid),
        color: Color::nth(index),
        weight: 1.0,
        is_directed: false,
        paths: vec![curve.into_iter().map(|(x, y)| Point { x, y, ..Point::default() }).collect()],
    };
    let panel = Panel {
        span: 1,
        y: Axis { log, ..Axis::default() },
        series: curves.into_iter().enumerate().map(series).collect(),
        ..Panel::default()
    };
    Figure { width: None, height: None, columns: None, font_size: 8.0, dpi: 50.0, letters: true, panels: vec![panel] }
}

#[test]
fn labels_are_plain_unless_marked_up() {
    let texts = |label| {
        runs(label).into_iter().map(|run| (run.text, run.rise.partial_cmp(&0.0).unwrap() as i8)).collect::<Vec<_>>()
    };
    for plain in ["log_probability", "a<b & \"c\"", "costs $5", "x^2", "C:\\data {1}"] {
        assert_eq!(texts(plain), [(plain.to_owned(), 0)]);
    }
    assert_eq!(
        texts("\\Gamma_{max}^{2} \\omega"),
        [("Γ".into(), 0), ("max".into(), -1), ("2".into(), 1), (" ω".into(), 0)]
    );
    assert_eq!(texts("$F_-$"), [("F".into(), 0), ("−".into(), -1)]);
}

#[test]
fn ticks_are_round_and_distinct() {
    let labels = |low: f64, high: f64, log: bool| {
        let scale = Scale::fit(&Axis { log, ..Axis::default() }, [low, high].into_iter(), [0.0; 2], 5.0);
        scale.ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(labels(-0.3, 0.65, false), "−0.2 0 0.2 0.4 0.6");
    assert_eq!(labels(0.9991, 1.0, false), "0.9992 0.9994 0.9996 0.9998 1.0000");
    assert_eq!(labels(0.0, 3e-7, false), "0 1×10^{−7} 2×10^{−7} 3×10^{−7}");
    assert_eq!(labels(1e-12, 1.0, true), "10^{−12} 10^{−10} 10^{−8} 10^{−6} 10^{−4} 10^{−2} 10^{0}");
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_legend_covers_no_data(
        curves in prop::collection::vec(prop::collection::vec((0.0..1.0, 0.0..1.0), 1..12), 1..5),
    ) {
        let figure = figure(curves.clone(), false);
        let layout = layout::lay_out(&figure).unwrap();
        let (panel, legend) = (&layout.panels[0], layout.panels[0].legend.as_ref().unwrap().rect);
        for (pair, step) in curves
            .iter()
            .flat_map(|curve| curve.windows(2))
            .flat_map(|pair| (0..=200).map(move |step| (pair, f64::from(step) / 200.0)))
        {
            let [x, y] =
                panel.at(pair[0].0 + step * (pair[1].0 - pair[0].0), pair[0].1 + step * (pair[1].1 - pair[0].1));
            prop_assert!(x < legend.x || x > legend.right() || y < legend.y || y > legend.bottom());
        }
    }

    #[test]
    fn any_finite_data_can_be_drawn(
        log: bool,
        curve in prop::collection::vec((-1.0..1.0, prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL | prop::num::f64::ZERO), 1..4),
    ) {
        let svg = render(&figure(vec![curve], log)).unwrap().svg;
        let drawing = svg.rsplit("</style>").next().unwrap();
        prop_assert!(!drawing.contains("NaN") && !drawing.contains("inf"), "{drawing}");
    }
}
