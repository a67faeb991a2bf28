//! A column in memory.

#[derive(Clone, Debug, PartialEq)]
pub enum Column {
    /// Floats, and integers too: ours stay far below 2⁵³.
    Numbers(Vec<f64>),
    Flags(Vec<bool>),
    Texts(Vec<String>),
}

impl Column {
    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Flags(values) => values.len(),
            Self::Texts(values) => values.len(),
        }
    }
}
