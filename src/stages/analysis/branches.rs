use super::spectrum::{EIGENVALUES, EIGENVECTORS};
use crate::engine::{Estimate, NodeId, Resolved, Work};
use crate::linalg::{C64, Matrix};
use crate::physics::analysis::branches::{Branch, Follower, Level, Slice, nearest_copy};
use crate::pipeline::{Reference, Spanned};
use crate::stages::products::Product;
use crate::stages::products::spectrum::{Branches, Spectrum};
use crate::stages::{Gathered, Resolver, Stage};
use crate::support::error::{Problem, Result, problem};
use crate::support::text::{counted, shorten};
use crate::table::{Cell, Column, Field, Mark, Plot, Role, Schema, Table, Type};

/// Follows each eigenvalue continuously along a sweep, for every value of the other swept names, and warns where the
/// sweep is too coarse to tell two apart. For a drive, `re` gains the multiple of 2π/T that keeps it continuous.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct BranchesStage {
    /// A `spectrum` stage.
    from: Reference,
    /// A swept name that takes numbers.
    along: Spanned,
}

const COLUMNS: usize = EIGENVALUES.fields.len();

static FIELDS: [Field; COLUMNS + 1] = {
    let mut fields = [Field::index("branch", "the branch's number: its `index` at the first point"); COLUMNS + 1];
    let mut place = 0;
    while place < COLUMNS {
        fields[place] = EIGENVALUES.fields[place];
        place += 1;
    }
    // Here it is the branch that identifies a row.
    fields[0].role = Role::Note;
    fields
};

static TABLE: Schema = Schema::new("eigenvalues", "those of the spectrum, by branch at each sweep point", &FIELDS)
    .plotted(Plot::new(Mark::Line, Plot::SWEPT, "re"));

/// The input's sweep points that differ only in the name that is followed, in the order of its values.
type Line = Vec<usize>;

struct Sweep {
    along: String,
    /// For each of the input's sweep points: the followed name's value, or its logarithm on a logarithmic grid.
    parameters: Vec<f64>,
    spectra: Vec<Spectrum>,
    lines: Vec<Line>,
}

impl Stage for BranchesStage {
    type Output = Branches;

    const KIND: &'static str = "branches";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&TABLE];
    const GATHERS: bool = true;

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let input = r.inspect(self.from);
        let sweep = Sweep::new(&input, &self.along)?;
        r.take_all("from", self.from);
        r.record("along", &sweep.along);
        if input.swept.iter().any(|axis| axis.name.text == sweep.along && axis.is_log) {
            r.record("log", "true");
        }
        let sizes = || sweep.spectra.iter().map(|spectrum| spectrum.dimension as f64);
        let (rows, most) = (sizes().sum::<f64>(), sizes().fold(0.0, f64::max));
        let seconds = sizes().map(|size| 3e-4 + 1e-7 * size * size + 1e-9 * size.powi(3)).sum();
        let estimate = Estimate::rows(&TABLE, rows) + Estimate::work(seconds, 100.0 * (most * most + rows));
        let product = Branches { along: sweep.along.clone(), dimension: most as usize };
        let resolved = Resolved::new(Self::TABLES, estimate, move |work| sweep.write(work));
        Ok((product, Resolved { spans: input.axes.to_vec(), ..resolved }))
    }
}

impl Sweep {
    fn new(input: &Gathered, Spanned { text: along, span }: &Spanned) -> Result<Self> {
        let mut spectra = Vec::new();
        for product in input.products {
            let Product::Spectrum(spectrum) = product else {
                return Err(problem!("`from` needs a stage of kind `spectrum`, but `{}` is of kind `{}`", input.name, input.kind.name;
                                    "name a stage of kind `spectrum`")
                .at(input.span));
            };
            spectra.push(*spectrum);
        }
        if let Some(part) = input.part.filter(|part| *part != EIGENVALUES.name) {
            return Err(problem!("`{part}` has no branches"; "write `from: {}`", input.name).at(input.span));
        }
        let Some(place) = input.swept.iter().position(|axis| axis.name.text == *along) else {
            let problem = problem!("`{}` does not depend on a swept name `{along}`", input.name;
                                   "list its values under `sweep`, and use it in the target or drive");
            let help = Problem::unknown("name", along, input.swept.iter().map(|axis| &axis.name.text)).help;
            return Err(if input.swept.is_empty() { problem } else { Problem { help, ..problem } }.at(*span));
        };
        let axis = input.swept[place];
        if axis.has_texts() {
            return Err(problem!("`{along}` does not take real numbers, so nothing is continuous along it";
                                "sweep a number, such as the weight of an operator")
            .at(*span));
        }
        let parameter = |value: f64| if axis.is_log { value.abs().ln() } else { value };
        let parameters: Vec<f64> = input.nodes.iter().map(|node| parameter(node.point[place])).collect();
        let stride: usize = input.swept[place + 1..].iter().map(|axis| axis.values.len()).product();
        let mut lines = Vec::new();
        for first in (0..input.nodes.len()).filter(|point| (point / stride).is_multiple_of(axis.values.len())) {
            let mut line: Line = (0..axis.values.len()).map(|step| first + step * stride).collect();
            if line.iter().any(|&point| spectra[point].dimension != spectra[first].dimension) {
                return Err(problem!("the number of eigenvalues changes along `{along}`";
                                    "follow a name that leaves the size of the system alone")
                .at(*span));
            }
            line.sort_by(|&a, &b| parameters[a].total_cmp(&parameters[b]));
            if line.last() == Some(&first) {
                line.reverse();
            }
            lines.push(line);
        }
        Ok(Self { along: along.clone(), parameters, spectra, lines })
    }

    fn slice(&self, work: &Work, point: usize) -> Result<Slice> {
        let (table, Spectrum { dimension, zone, .. }) = (eigenvalues(work, point)?, self.spectra[point]);
        let [re, im, error, weight, resolved] =
            ["re", "im", "error", "weight", "resolved"].map(|name| table.numbers(name));
        let (re, im, error, weight, resolved) = (re?, im?, error?, weight?, resolved?);
        let level = |row: usize| Level {
            value: C64::new(re[row], im[row]),
            error: error[row],
            matters: weight[row] > 0.5 && resolved[row] > 0.0,
        };
        let entries = work.session.stored(node(work, point))?.table(&EIGENVECTORS, &["re", "im"])?;
        let (real, imaginary) = (entries.numbers("re")?, entries.numbers("im")?);
        let entry = |(row, col)| C64::new(real[row * dimension + col], imaginary[row * dimension + col]);
        Ok(Slice {
            parameter: self.parameters[point],
            levels: (0..dimension).map(level).collect(),
            vectors: Matrix::from_shape_fn((real.len() / dimension, dimension), entry),
            zone,
        })
    }

    fn write(&self, work: &mut Work) -> Result<()> {
        let mut found: Vec<Vec<Branch>> = vec![Vec::new(); self.spectra.len()];
        let mut ambiguities = Vec::new();
        for line in &self.lines {
            self.follow(work, line, &mut found, &mut ambiguities)?;
        }
        let mut table = work.swept_table(&TABLE)?;
        for (point, branches) in found.iter().enumerate() {
            let (spectrum, swept) = (eigenvalues(work, point)?, work.session.plan.point_cells(node(work, point)));
            for (number, branch) in branches.iter().enumerate() {
                let mut cells = Vec::new();
                for field in EIGENVALUES.fields {
                    cells.push(match spectrum.column(field.name)? {
                        _ if field.name == "re" => Cell::Float(branch.level.value.re),
                        _ if field.name == "im" => Cell::Float(branch.level.value.im),
                        Column::Numbers(values) if field.kind == Type::Int64 => Cell::Int(values[branch.index] as i64),
                        Column::Numbers(values) => Cell::Float(values[branch.index]),
                        Column::Flags(flags) => Cell::Bool(flags[branch.index]),
                        Column::Texts(texts) => Cell::Text(&texts[branch.index]),
                    });
                }
                cells.push(number.into());
                table.point(&swept)?;
                table.row(&cells)?;
            }
        }
        if let Some(first) = ambiguities.first() {
            let steps = self.spectra.len() - self.lines.len();
            work.warn(format!(
                "the sweep is too coarse to tell the branches apart in {} of its {}, first for {first}. Give `{}` more \
                 points there. If that does not help, the branches meet, as at an exceptional point, and either way \
                 of going on is continuous",
                ambiguities.len(),
                counted(steps, "step"),
                self.along
            ));
        }
        work.headline(self.headline(&found));
        table.finish()
    }

    fn follow(&self, work: &Work, line: &Line, found: &mut [Vec<Branch>], ambiguities: &mut Vec<String>) -> Result<()> {
        let mut follower = Follower::new(self.slice(work, line[0])?);
        found[line[0]] = follower.branches.clone();
        let mut unsure = Vec::new();
        for step in line.windows(2) {
            unsure.extend(follower.advance(&self.slice(work, step[1])?).map(|pair| (step, pair)));
            found[step[1]] = follower.branches.clone();
        }
        // A list in no order has its first point somewhere within the line.
        let first = *line.iter().min().expect("a line has points");
        let numbers: Vec<usize> = found[first].iter().map(|branch| branch.index).collect();
        for &point in line {
            let followed = found[point].clone();
            numbers.iter().zip(followed).for_each(|(&number, branch)| found[point][number] = branch);
        }
        let plan = work.session.plan;
        let label = |point: usize| {
            let node = &plan.nodes[node(work, point)];
            plan.point_label(node.stage, &node.point)
        };
        for (step, [a, b]) in unsure {
            let (from, to) = (label(step[0]), label(step[1]));
            ambiguities.push(format!("branches {} and {} between {from} and {to}", numbers[a], numbers[b]));
        }
        Ok(())
    }

    /// Tells of an exchange: the spectrum ends as it began, but its branches do not.
    fn headline(&self, found: &[Vec<Branch>]) -> String {
        let count = found.iter().map(Vec::len).max().unwrap_or(0);
        let summary = format!("{count} {} along {}", if count == 1 { "branch" } else { "branches" }, self.along);
        let moves = |line: &Line| {
            let last = line[line.len() - 1];
            let (start, end) = (&found[line[0]], &found[last]);
            let size = start.iter().map(|branch| branch.level.value.norm()).fold(0.0, f64::max);
            let is_same = |a: &Branch, b: &Branch| {
                (nearest_copy(a.level.value, b.level.value, self.spectra[last].zone) - b.level.value).norm()
                    <= 1e-8 * size
            };
            let mut moves = Vec::new();
            for (number, branch) in end.iter().enumerate().filter(|(number, branch)| !is_same(branch, &start[*number]))
            {
                moves.push(format!("{number} -> {}", start.iter().position(|other| is_same(branch, other))?));
            }
            (!moves.is_empty()).then(|| shorten(&moves.join(", "), 80))
        };
        match &self.lines.iter().filter_map(moves).collect::<Vec<_>>()[..] {
            [] => summary,
            [moves] if self.lines.len() == 1 => format!("{summary}; they end exchanged: {moves}"),
            exchanged => format!("{summary}; they end exchanged on {} of {} paths", exchanged.len(), self.lines.len()),
        }
    }
}

fn node(work: &Work, point: usize) -> NodeId {
    work.nodes("from").nth(point)
}

fn eigenvalues(work: &Work, point: usize) -> Result<Table> {
    let names: Vec<&str> = EIGENVALUES.fields.iter().map(|field| field.name).collect();
    work.session.stored(node(work, point))?.table(&EIGENVALUES, &names)
}
