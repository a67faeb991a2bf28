//! The values of a layer's computed columns.

use super::computed::{Computed, Variable};
use super::layer::Layer;
use crate::linalg::C64;
use crate::table::Role;
use std::collections::HashMap;

/// An imaginary part below this share of the values around it is taken for rounding.
pub const NOISE: f64 = 1e-9;

/// A layer's stored columns, with a text as its place among that column's `texts`.
pub struct Stored<'a> {
    pub layer: &'a Layer,
    pub values: &'a [Vec<f64>],
    pub texts: &'a [Vec<String>],
}

impl Stored<'_> {
    fn place(&self, name: &str) -> Option<usize> {
        self.layer.columns[..self.values.len()].iter().position(|(known, _)| known == name)
    }

    fn column(&self, name: &str) -> &[f64] {
        &self.values[self.place(name).expect("a column that was checked")]
    }

    /// The rows that hold an observable.
    fn rows_of(&self, observable: &str) -> Vec<usize> {
        let all = 0..self.values[0].len();
        let Some(names) = self.place("name") else {
            let (rows, cols) = (self.column("row"), self.column("col"));
            return all.filter(|&row| format!("r{}{}", rows[row], cols[row]) == observable).collect();
        };
        all.filter(|&row| self.texts[names][self.values[names][row] as usize] == observable).collect()
    }

    /// The rows that stay: all, or with observables side by side, those of the first.
    pub fn kept_rows(&self) -> Vec<usize> {
        match self.layer.computed.iter().flat_map(Computed::observables).next() {
            Some(first) => self.rows_of(first),
            None => (0..self.values[0].len()).collect(),
        }
    }

    /// An observable's value beside each of these rows.
    fn observable(&self, name: &str, rows: &[usize]) -> Vec<C64> {
        let naming = self.layer.naming_columns();
        let keys: Vec<&Vec<f64>> = (self.layer.columns.iter().zip(self.values))
            .filter(|((name, field), _)| field.role == Role::Key && !naming.contains(&name.as_str()))
            .map(|(_, values)| values)
            .collect();
        let identity = |row: usize| keys.iter().map(|values| values[row].to_bits()).collect::<Vec<u64>>();
        let main = self.layer.table.values().next().expect("observables have values").name;
        let (re, im) = (self.column(main), self.place("im").map(|place| &self.values[place]));
        let value = |row: usize| C64::new(re[row], im.map_or(0.0, |im| im[row]));
        let own: HashMap<Vec<u64>, C64> =
            self.rows_of(name).into_iter().map(|row| (identity(row), value(row))).collect();
        rows.iter().map(|&row| own.get(&identity(row)).copied().unwrap_or(f64::NAN.into())).collect()
    }

    /// NaN where the value is not a finite real number.
    pub fn evaluate(&self, computed: &Computed, rows: &[usize]) -> Vec<f64> {
        let column = |variable: &Variable| match variable {
            Variable::Observable(name) => self.observable(name, rows),
            Variable::Column(name) => {
                let values = self.column(name);
                rows.iter().map(|&row| values[row].into()).collect()
            }
        };
        let variables: Vec<Vec<C64>> = computed.variables.iter().map(column).collect();
        let (mut results, mut arguments) = (Vec::new(), Vec::new());
        for row in 0..rows.len() {
            arguments.clear();
            arguments.extend(variables.iter().map(|values| values[row]));
            results.push(computed.formula.at(&arguments));
        }
        let size = results.iter().filter(|z| z.is_finite()).map(|z| z.re.abs()).fold(0.0, f64::max);
        let real = |z: &C64| if z.is_finite() && z.im.abs() <= NOISE * size + 1e-14 { z.re } else { f64::NAN };
        results.iter().map(real).collect()
    }

    /// The observables whose values are not real.
    pub fn complex_observables(&self) -> Vec<String> {
        let (Some(names), Some(_)) = (self.place("name"), self.place("im")) else { return Vec::new() };
        let mut greatest = vec![[0.0_f64; 2]; self.texts[names].len()];
        for ((&name, re), im) in self.values[names].iter().zip(self.column("re")).zip(self.column("im")) {
            let most = &mut greatest[name as usize];
            *most = [most[0].max(re.abs()), most[1].max(im.abs())];
        }
        let complex = self.texts[names].iter().zip(greatest).filter(|(_, [re, im])| *im > NOISE * re + 1e-14);
        complex.map(|(name, _)| name.clone()).collect()
    }
}
