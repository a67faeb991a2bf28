//! The values that rows are made of.

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Float(f64),
    Int(i64),
    Bool(bool),
    Text(&'a str),
}

/// One column of many rows.
#[derive(Clone, Copy)]
pub enum Cells<'a> {
    Same(Cell<'a>),
    Floats(&'a [f64]),
    Ints(&'a [i64]),
    /// 0, 1, 2, …
    Counting,
}

macro_rules! cell_from {
    ($($type:ty => $make:expr),*) => {$(
        impl<'a> From<$type> for Cell<'a> {
            fn from(value: $type) -> Self {
                $make(value)
            }
        }
    )*};
}

cell_from!(f64 => Cell::Float, bool => Cell::Bool, &'a str => Cell::Text);
cell_from!(usize => |n| Cell::Int(n as i64), u64 => |n| Cell::Int(n as i64));
