use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::C64;
use crate::pipeline::load::Sheet;
use crate::pipeline::{Expr, Named, Spanned};
use crate::stages::fields::Sign;
use crate::stages::output::figure::computed::{Computed, Vocabulary, mentioned};
use crate::stages::output::figure::filter::is_near;
use crate::stages::{Resolver, Stage};
use crate::support::error::{Problem, Result, problem};
use crate::support::text::counted;
use crate::table::{Field, Mark, Plot, Role, Schema, Type, cells};

/// Measured points from a CSV file, which a figure can draw over a result.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct DataStage {
    /// Delimited text, relative to the pipeline. If no line names its columns, they are `column1`, `column2`, …
    file: Spanned,
    /// A column, or an expression of columns and of parameters that are not swept, such as `time_ns/1000`.
    x: Spanned,
    /// Likewise.
    y: Spanned,
    /// The standard error of `y`, likewise. By default there is none.
    error: Option<Spanned>,
    /// A column whose values tell the series apart.
    by: Option<Spanned>,
    /// Keeps the rows in which each column has this number, to nine digits. With a swept name, as in `{loss: gamma}`,
    /// each sweep point gets its own rows.
    #[serde(rename = "where")]
    filters: Option<Named<Expr>>,
}

static TABLE: Schema = Schema::new(
    "points",
    "one row to a measured point, in the file's order",
    &[
        Field::new("series", Type::Utf8, Role::Key, "its value of `by`, or empty").yielding(),
        Field::axis("x", "its value of `x`").yielding(),
        Field::value("y", "its value of `y`").with_stderr("stderr").yielding(),
        Field::note("stderr", Type::Float64, "its value of `error`, or 0"),
    ],
)
.plotted(Plot::new(Mark::Points, "x", "y"));

impl Stage for DataStage {
    type Output = ();

    const KIND: &'static str = "data";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&TABLE];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let file = r.attachment("file", &self.file.text).map_err(|problem| problem.at(self.file.span))?;
        let filters = self.filters.iter().flat_map(|filters| &filters.0);
        let words = [&self.x, &self.y].into_iter().chain(&self.error).chain(&self.by);
        let wanted: Vec<String> =
            words.chain(filters.clone().map(|(name, _)| name)).flat_map(|word| mentioned(r, word)).collect();
        let sheet = Sheet::read(&file.bytes, &wanted, r.limits()).map_err(self.in_file(&self.file))?;
        let lines = sheet.lines();

        let mut rows: Vec<usize> = (0..lines.len()).collect();
        for (name, expr) in filters {
            let value = r.real(&format!("where.{}", name.text), *expr, Sign::Any)?;
            let column = sheet.numbers(&name.text).map_err(self.in_file(name))?;
            rows.retain(|&row| is_near(column[row], value));
        }
        if rows.is_empty() {
            r.warn(format!("{} has no rows to take. Check the file, and any `where`", self.file.text));
        }
        let (x, y) = (self.values(r, "x", &self.x, &sheet)?, self.values(r, "y", &self.y, &sheet)?);
        let (mut errors, mut series) = (vec![0.0; lines.len()], vec![String::new(); lines.len()]);
        if let Some(word) = &self.error {
            errors = self.values(r, "error", word, &sheet)?;
            if let Some(&row) = rows.iter().find(|&&row| errors[row] < 0.0) {
                let negative = problem!("line {}: `{}` is negative", lines[row], word.text; "name the standard error");
                return Err(self.in_file(word)(negative));
            }
        }
        if let Some(word) = &self.by {
            r.record("by", &word.text);
            series = sheet.texts(&word.text).map_err(self.in_file(word))?;
        }
        let (kept, lacking): (Vec<usize>, Vec<usize>) =
            rows.into_iter().partition(|&row| [x[row], y[row], errors[row]].iter().all(|value| value.is_finite()));
        if let Some(&first) = lacking.first() {
            let (count, file, line) = (counted(lacking.len(), "row"), &self.file.text, lines[first]);
            r.warn(format!("leaves out {count} of {file} with a value missing or not finite, first on line {line}"));
        }

        let points: Vec<_> = kept.into_iter().map(|row| (series[row].clone(), x[row], y[row], errors[row])).collect();
        let estimate = Estimate::rows(&TABLE, points.len() as f64);
        let task = move |work: &mut Work| {
            let mut table = work.table(&TABLE)?;
            for (series, x, y, error) in &points {
                table.row(cells![series.as_str(), *x, *y, *error])?;
            }
            work.headline(counted(points.len(), "point"));
            table.finish()
        };
        Ok(((), Resolved::new(Self::TABLES, estimate, task)))
    }
}

impl DataStage {
    fn in_file(&self, word: &Spanned) -> impl Fn(Problem) -> Problem {
        move |problem| problem.within(&self.file.text).at(word.span)
    }

    /// A column, or an expression of columns, in every row. It is NaN where it has no real value.
    fn values(&self, r: &mut Resolver, field: &str, word: &Spanned, sheet: &Sheet) -> Result<Vec<f64>> {
        if sheet.names.contains(&word.text) {
            r.record(field, format!("column {}", word.text));
            return sheet.numbers(&word.text).map_err(self.in_file(word));
        }
        let columns: Vec<_> = sheet.names.iter().map(|name| (name.clone(), Field::axis("", ""))).collect();
        let vocabulary = Vocabulary { source: self.file.text.clone(), columns: &columns, observed: &[] };
        let computed = Computed::new(r, word, &vocabulary)?;
        r.record(field, computed.description());
        let used: Vec<Vec<f64>> =
            computed.columns().map(|name| sheet.numbers(name)).collect::<Result<_>>().map_err(self.in_file(word))?;
        if used.is_empty() && field != "error" {
            let names = sheet.names.join(", ");
            return Err(self.in_file(word)(problem!("`{}` uses no column", word.text; "its columns are {names}")));
        }
        let value = |row: usize| {
            let value = computed.formula.at(&used.iter().map(|column| C64::from(column[row])).collect::<Vec<_>>());
            let is_known = used.iter().all(|column| column[row].is_finite());
            if is_known && value.im.abs() <= 1e-9 * value.re.abs() { value.re } else { f64::NAN }
        };
        Ok((0..sheet.lines().len()).map(value).collect())
    }
}
