use super::*;
use crate::linalg::tests::{assert_close, seeded};
use crate::linalg::{C64, I};
use crate::physics::model::system::{Kind, System};
use crate::support::error::{Result, Span};
use crate::support::limits::Limits;
use proptest::prelude::*;

struct Known;

impl Names for Known {
    fn name(&self, name: &str) -> Option<Binding<'_>> {
        (name == "Γ").then_some(Binding::Value(Value::Scalar(1.5.into())))
    }

    fn file(&self, _: &Array) -> Result<std::sync::Arc<[Value]>> {
        Ok([Value::Scalar(7.0.into())].into())
    }
}

const CAVITY: System = System::new(Kind::Cavity, 6, 0.5, 1.0);
const LEVELS: System = System { kind: Kind::Levels, dimension: 8, ..CAVITY };

fn value(text: &str, system: System) -> Result<Value> {
    let limits = Limits::default();
    let context = Context::new(Some(system), &limits);
    bind(&parse(text, Origin::Exact(Span::default()), &limits)?, &Known, &context)?.at(2.0, &context)
}

#[test]
fn scalars_have_their_usual_values() {
    let real = [
        ("1 + 2*3", 7.0),
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2^-1", 0.5),
        ("2**3", 8.0),
        ("1/2/4", 0.125),
        ("1 - 2 - 3", -4.0),
        ("1e-3", 0.001),
        ("1_000_000", 1e6),
        (".5 + 1.", 1.5),
        ("2i*1j", -2.0),
        ("−2·Γ²", -4.5),
        ("√4 × π/pi", 2.0),
        ("(-2)^3", -8.0),
        ("sum(j, 1, 4, sum(k, 1, j, k))", 20.0),
        ("sum(j, 1, 0, j)", 0.0),
        ("abs(3 + 4i) + re(1i) + im(conj(2i))", 3.0),
        ("<1|*n*|1>", 1.0),
        ("(⟨2|*a†|1⟩)^2", 2.0),
        ("t^2", 4.0),
        ("load('h.csv')", 7.0),
        ("exp(log(2)) + sin(0) + cos(0)", 3.0),
    ];
    let imaginary = [
        ("sqrt(-1)", I),
        ("sqrt(1 - 2^2)^2/3*i", -I),
        ("(-4)^0.5", I * 2.0),
        ("log(-1)/pi", I),
        ("sqrt(-(1))", I),
        ("sqrt(conj(-1))", I),
    ];
    for (text, expected) in real.map(|(text, value)| (text, C64::from(value))).into_iter().chain(imaginary) {
        assert!((value(text, CAVITY).unwrap().scalar().unwrap() - expected).norm() < 1e-14, "{text}");
    }
}

#[test]
fn two_spellings_give_one_operator() {
    let pairs = [
        (CAVITY, "project(x*p - p*x, 5)", "0.5i * project(I, 5)"),
        (CAVITY, "dag(a)*a", "n"),
        (CAVITY, "|0><0| - |1><1|", "[[1, 0], [0, -1]]"),
        (CAVITY, "2|0⟩⟨1| + 1", "[[0, 2], [0, 0]] + I"),
        (CAVITY, "sx*sy", "i*sz"),
        (CAVITY, "exp(-i*pi/2*sx)", "-i*sx + I - project(I, 2)"),
        (CAVITY, "mixed(2)", "project(I, 2)/2"),
        (CAVITY, "thermal(1)", "sum(j, 0, 5, 2^(5 - j)*|j><j|)/63"),
        (CAVITY, "project(a*coherent(0.3i), 5)*<0|", "0.3i*project(coherent(0.3i), 5)*<0|"),
        (CAVITY, "cos(t)*a^2", "cos(2)*a*a"),
        (LEVELS, "kron(sz, I)", "sum(j, 0, 3, |j><j| - |j+4><j+4|)"),
        (LEVELS, "kron(I, kron(sx, I))", "[[1, 0], [0, 1]] ⊗ sx ⊗ [[1, 0], [0, 1]]"),
        (LEVELS, "kron(kron(sx, I) + kron(I, sx), sz)", "kron(sx, I, sz) + kron(I, sx, sz)"),
        (LEVELS, "kron(|1>, |0>, |1>) * <0|", "|5><0|"),
    ];
    for (system, a, b) in pairs {
        let dense = |text| value(text, system).unwrap().into_operator(system).unwrap().dense(system.dimension);
        assert_close(&dense(a), &dense(b), 1e-14);
    }
}

#[test]
fn mistakes_are_placed_and_explained() {
    let cases = [
        ("1 + |6>", 4, "beyond the cutoff"),
        ("2 pi", 2, "expected an operator"),
        ("(1 + 2", 6, "ends"),
        ("1 + sqr(2)", 4, "unknown function"),
        ("1 + 1/0", 4, "zero"),
        ("exp(1e3)", 0, "infinite"),
        ("|0> + sx", 0, "cannot add"),
        ("|0.5>", 0, "whole"),
        ("[[1, 2], [3]]", 0, "row 2"),
        ("sum(j, 0, 3, 2j)", 13, "ambiguous"),
        ("sum(j, 0, 1e12, j)", 0, "`work`"),
        ("1e999", 0, "finite"),
        ("1 $ 2", 2, "no meaning"),
    ];
    for (text, column, cause) in cases {
        let problem = value(text, CAVITY).unwrap_err();
        assert!(problem.cause.contains(cause) && problem.help.is_some(), "{text}: {problem}");
        assert_eq!(problem.span.unwrap().column, column, "{text}");
    }
    assert!(value("sx + n", LEVELS).unwrap_err().cause.contains("do not agree"));
    for deep in ["(".repeat(100_000), "-".repeat(100_000), format!("a{}", "†".repeat(100_000)), "√".repeat(100_000)]
    {
        assert!(value(&deep, CAVITY).unwrap_err().cause.contains("`depth`"));
    }
    assert_eq!(value(&["t"; 50_000].join("+"), CAVITY).unwrap().real().unwrap(), 1e5);
}

/// An expression with only the brackets that precedence needs, its value, and how tightly it binds.
fn arithmetic() -> impl Strategy<Value = (String, C64, u8)> {
    let leaf = prop_oneof![
        (1..99).prop_map(|n| (format!("{n}"), f64::from(n).into(), 3)),
        (1..9).prop_map(|n| (format!("{n}i"), I * f64::from(n), 3))
    ];
    leaf.prop_recursive(5, 32, 2, |inner| {
        (inner.clone(), 0..5_u8, inner).prop_map(|(a, operation, b): ((String, C64, u8), u8, _)| {
            let tight = |(text, _, binds): &(String, C64, u8), least: u8| {
                if *binds < least { format!("({text})") } else { text.clone() }
            };
            match operation {
                0 => (format!("{} + {}", a.0, tight(&b, 1)), a.1 + b.1, 0),
                1 => (format!("{}-{}", a.0, tight(&b, 1)), a.1 - b.1, 0),
                2 => (format!("{}*{}", tight(&a, 1), tight(&b, 2)), a.1 * b.1, 1),
                3 if b.1.norm() > 0.01 => (format!("{} / {}", tight(&a, 1), tight(&b, 2)), a.1 / b.1, 1),
                _ => (format!("-{}^2", tight(&a, 3)), -(a.1 * a.1), 2),
            }
        })
    })
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn precedence_is_that_of_arithmetic((text, expected, _) in arithmetic()) {
        prop_assert!(
            (value(&text, CAVITY).unwrap().scalar().unwrap() - expected).norm() <= 1e-9 * (1.0 + expected.norm()),
            "{text}"
        );
    }

    #[test]
    fn bounds_hold_every_value_between_their_ends(
        words in prop::collection::vec(prop::sample::select(
            &["sin(#)", "cos(#)", "exp(#)", "sqrt(#)", "log(#)", "abs(#)", "conj(#)", "im(#)", "(#)^2", "(#)^3", "(#)^-1.5",
              "2^(#)", "(# - 1.3)", "(i*t + #)", "(#)*t", "(0.7i*#)", "t/(#)", "-(#)"][..]), 1..5),
        low in -3.0..3.0_f64,
        width in 0.0..1.0_f64,
    ) {
        let (limits, text) = (Limits::default(), words.iter().fold("t".to_owned(), |inner, word| word.replace('#', &inner)));
        let context = Context::new(Some(LEVELS), &limits);
        let term = bind(&parse(&text, Origin::Elsewhere, &limits).unwrap(), &Known, &context).unwrap();
        let bounds = interval::enclose(&term, interval::Interval { low, high: low + width }).unwrap();
        for value in (0..=20).filter_map(|step| term.at(low + width * f64::from(step) / 20.0, &context).ok()) {
            let value = value.scalar().unwrap();
            let slack = 1e-9 * (1.0 + value.norm());
            for (part, bounds) in [(value.re, bounds.re), (value.im, bounds.im)] {
                prop_assert!(bounds.low - slack <= part && part <= bounds.high + slack, "{text}: {value} {bounds:?}");
            }
        }
    }

    #[test]
    fn listed_entries_give_what_full_matrices_do(levels in prop::collection::vec(0..4_usize, 6), form in 0..5_usize) {
        let text = [
            "(2*A + i*B)*dag(C - 0.5i*D) - E*dag(F)",
            "kron(A*dag(B), sy) + kron(sx, C*dag(D))*(1 + 2i)",
            "kron(A + i*B, [1, 2i])*dag(kron([3, i], C))",
            "dag(A*dag(B) + 2*C*dag(D))*(E*dag(F) + I)^2",
            "re((1 + i)*A*dag(B)) + (dag(C)*D)*E*dag(F)",
        ][form];
        let with = |ket: &dyn Fn(usize) -> String| {
            let text = "ABCDEF".chars().zip(&levels).fold(text.to_owned(), |text, (name, &level)| text.replace(name, &ket(level)));
            value(&text, LEVELS).unwrap().into_operator(LEVELS).unwrap().dense(8)
        };
        assert_close(&with(&|level| format!("|{level}>")), &with(&|level| format!("project(|{level}>, 4)")), 1e-15);
    }

    #[test]
    fn every_float_reads_back_from_its_text(number in prop::num::f64::NORMAL) {
        prop_assert_eq!(value(&crate::support::text::number(number), CAVITY).unwrap().real().unwrap(), number);
    }

    #[test]
    fn any_jumble_gives_a_finite_value_or_a_placed_problem(words in prop::collection::vec(prop::sample::select(
        &["(", ")", "[", "]", ",", "|", ">", "<", "+", "-", "*", "/", "^", "†", "0", "1", "2.5", "i", "t", "I",
          "a", "sx", "kron(", "sum(j,", "j", "exp(", "project(", "mixed("][..]), 0..10)) {
        match value(&words.concat(), LEVELS) {
            Ok(value) => prop_assert!(value.into_operator(LEVELS).iter().all(|operator| crate::linalg::is_finite(&operator.dense(8)))),
            Err(problem) => prop_assert!(problem.help.is_some(), "{problem}"),
        }
    }
}
