//! One value of a row.

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Float(f64),
    Int(i64),
    Bool(bool),
    Text(&'a str),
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
