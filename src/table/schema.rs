//! What a table holds, how two runs of it are compared, and how it is drawn by default.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    Float64,
    Int64,
    Boolean,
    Utf8,
}

/// What a column is to its table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// With the other keys, it identifies the row.
    Key,
    Value,

    /// Follows from the rest, gives an error, or describes the run.
    Note,
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub name: &'static str,
    pub kind: Type,
    pub role: Role,
    pub meaning: &'static str,
    /// The column that holds this one's standard error.
    pub stderr: Option<&'static str>,
    /// A swept name may be the same, and this column then gets a `_` after its name. Every column that is added to a
    /// released stage must yield, since pipelines may sweep that name already.
    pub yields: bool,
}

impl Field {
    pub const fn new(name: &'static str, kind: Type, role: Role, meaning: &'static str) -> Self {
        Self { name, kind, role, meaning, stderr: None, yields: false }
    }

    pub const fn yielding(self) -> Self {
        Self { yields: true, ..self }
    }

    pub const fn with_stderr(self, column: &'static str) -> Self {
        Self { stderr: Some(column), ..self }
    }

    /// Whether users pick rows by it, so that it is worth statistics. The time `t` follows from the key `period`.
    pub fn selects_rows(&self) -> bool {
        self.role == Role::Key || self.name == "t"
    }

    pub const fn value(name: &'static str, meaning: &'static str) -> Self {
        Self::new(name, Type::Float64, Role::Value, meaning)
    }

    pub const fn axis(name: &'static str, meaning: &'static str) -> Self {
        Self::new(name, Type::Float64, Role::Key, meaning)
    }

    pub const fn index(name: &'static str, meaning: &'static str) -> Self {
        Self::new(name, Type::Int64, Role::Key, meaning)
    }

    pub const fn note(name: &'static str, kind: Type, meaning: &'static str) -> Self {
        Self::new(name, kind, Role::Note, meaning)
    }
}

/// How `sfe converge` pairs the rows of two runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pairing {
    /// The table is no analysis.
    None,
    ByKeys,
    /// The rows have no lasting identity: each whose column of this name exceeds ½ goes with the nearest.
    Nearest(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mark {
    Line,
    Points,
    Traces,
    Heatmap,
    Bloch,
}

/// What a table looks like when the user says no more.
#[derive(Clone, Copy, Debug)]
pub struct Plot {
    pub mark: Mark,
    pub x: &'static str,
    pub y: &'static str,
    /// The colour of a heat map.
    pub z: Option<&'static str>,
    /// Of a stage's tables, the one with the lowest rank is its main table.
    pub rank: u8,
}

impl Plot {
    /// The rank of a table that is drawn only for want of another, as a matrix is.
    pub const LAST: u8 = u8::MAX;

    /// As `x`: a swept name.
    pub const SWEPT: &str = "";

    pub const fn new(mark: Mark, x: &'static str, y: &'static str) -> Self {
        Self { mark, x, y, z: None, rank: 0 }
    }

    pub const fn in_time(y: &'static str) -> Self {
        Self::new(Mark::Line, "period", y)
    }

    pub const fn heat_map(x: &'static str, y: &'static str, z: &'static str) -> Self {
        Self { z: Some(z), ..Self::new(Mark::Heatmap, x, y) }
    }

    pub const fn ranked(self, rank: u8) -> Self {
        Self { rank, ..self }
    }
}

#[derive(Debug)]
pub struct Schema {
    pub name: &'static str,
    pub meaning: &'static str,
    pub fields: &'static [Field],
    pub pairing: Pairing,
    pub plot: Option<Plot>,
    /// Its rows are events, whose times fall between the samples.
    pub lists_events: bool,
}

impl Schema {
    pub const fn new(name: &'static str, meaning: &'static str, fields: &'static [Field]) -> Self {
        Self { name, meaning, fields, pairing: Pairing::None, plot: None, lists_events: false }
    }

    /// A table that `sfe converge` compares.
    pub const fn analysis(name: &'static str, meaning: &'static str, fields: &'static [Field]) -> Self {
        Self { pairing: Pairing::ByKeys, ..Self::new(name, meaning, fields) }
    }

    pub const fn plotted(self, plot: Plot) -> Self {
        Self { plot: Some(plot), ..self }
    }

    pub fn field(&self, name: &str) -> Option<&'static Field> {
        self.fields.iter().find(|field| field.name == name)
    }

    pub fn values(&self) -> impl Iterator<Item = &'static Field> + use<> {
        self.fields.iter().filter(|field| field.role == Role::Value)
    }

    pub fn file(&self) -> String {
        format!("{}.parquet", self.name)
    }
}

/// What a table's own column is called beside these swept names.
pub fn unshadowed<'a>(column: &str, swept: impl Iterator<Item = &'a str> + Clone) -> String {
    let mut name = column.to_owned();
    while swept.clone().any(|taken| taken == name) {
        name.push('_');
    }
    name
}
