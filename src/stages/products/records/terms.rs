//! Records of expressions in `t`. The digest of one stands for it in a key.

use super::Recorded;
use super::values::{ComplexRecord, MatrixRecord, OperatorRecord};
use crate::linalg::{C64, Matrix, Padded};
use crate::pipeline::expr::{Function, Operation, Term, Value};
use serde::{Deserialize, Serialize};

/// A record with a variant of the stored name on the left for each working variant on the right.
macro_rules! named {
    ($record:ident for $type:ident: $($stored:ident = $working:ident),* $(,)?) => {
        #[derive(Serialize, Deserialize)]
        pub enum $record {
            $($stored),*
        }

        impl Recorded for $type {
            type Record = $record;

            fn to_record(&self) -> $record {
                match self {
                    $(Self::$working => $record::$stored),*
                }
            }

            fn from_record(record: $record) -> Self {
                match record {
                    $($record::$stored => Self::$working),*
                }
            }
        }
    };
}

named! { OperationRecord for Operation:
    Add = Add, Subtract = Subtract, Multiply = Multiply, Divide = Divide, Power = Power,
}

named! { FunctionRecord for Function:
    Sqrt = Sqrt, Exp = Exp, Log = Log, Sin = Sin, Cos = Cos, Abs = Abs, Conj = Conj, Re = Re, Im = Im,
    Coherent = Coherent, Thermal = Thermal, Mixed = Mixed, Dag = Dag, Kron = Kron, InnerKron = InnerKron,
    Project = Project, Negate = Negate, Ket = Ket, List = List, Tanh = Tanh, Step = Step, Min = Min, Max = Max, On = On, Sized = Sized,
    Displace = Displace, Squeeze = Squeeze, Mod = Mod, Range = Range,
}

#[derive(Serialize, Deserialize)]
pub enum ValueRecord {
    Scalar(ComplexRecord),
    Ket { column: MatrixRecord, sized: bool },
    Bra { row: MatrixRecord, sized: bool },
    Operator { matrix: OperatorRecord, sized: bool },
}

impl Recorded for Value {
    type Record = ValueRecord;

    fn to_record(&self) -> ValueRecord {
        match self {
            Self::Scalar(value) => ValueRecord::Scalar(value.to_record()),
            Self::Ket { column, sized } => ValueRecord::Ket { column: column.to_record(), sized: *sized },
            Self::Bra { row, sized } => ValueRecord::Bra { row: row.to_record(), sized: *sized },
            Self::Operator { matrix, sized } => ValueRecord::Operator { matrix: matrix.to_record(), sized: *sized },
            Self::Sparse(_) => self.clone().into_dense().to_record(),
        }
    }

    fn from_record(record: ValueRecord) -> Self {
        match record {
            ValueRecord::Scalar(value) => Self::Scalar(C64::from_record(value)),
            ValueRecord::Ket { column, sized } => Self::Ket { column: Matrix::from_record(column), sized },
            ValueRecord::Bra { row, sized } => Self::Bra { row: Matrix::from_record(row), sized },
            ValueRecord::Operator { matrix, sized } => Self::Operator { matrix: Padded::from_record(matrix), sized },
        }
    }
}

#[derive(Serialize, Deserialize)]
pub enum TermRecord {
    Constant(ValueRecord),
    Time,
    Chain(Box<TermRecord>, Vec<(OperationRecord, TermRecord)>),
    Call(FunctionRecord, Vec<TermRecord>),
    WithMode(usize, Box<TermRecord>),
}

impl TermRecord {
    /// With every entry of its operators, as a key has it.
    pub fn in_full(self) -> Self {
        match self {
            Self::Constant(ValueRecord::Operator { matrix, sized }) => {
                Self::Constant(ValueRecord::Operator { matrix: matrix.in_full(), sized })
            }
            Self::Constant(_) | Self::Time => self,
            Self::Chain(first, rest) => {
                let rest = rest.into_iter().map(|(operation, term)| (operation, term.in_full()));
                Self::Chain(Box::new(first.in_full()), rest.collect())
            }
            Self::Call(function, arguments) => Self::Call(function, arguments.into_iter().map(Self::in_full).collect()),
            Self::WithMode(size, term) => Self::WithMode(size, Box::new(term.in_full())),
        }
    }
}

impl Recorded for Term {
    type Record = TermRecord;

    fn to_record(&self) -> TermRecord {
        match self {
            Self::Constant(value) => TermRecord::Constant(value.to_record()),
            Self::Time => TermRecord::Time,
            Self::WithMode(size, term) => TermRecord::WithMode(*size, Box::new(term.to_record())),
            Self::Chain(first, rest) => {
                let rest = rest.iter().map(|(operation, term)| (operation.to_record(), term.to_record()));
                TermRecord::Chain(Box::new(first.to_record()), rest.collect())
            }
            Self::Call(function, arguments) => {
                TermRecord::Call(function.to_record(), arguments.iter().map(Self::to_record).collect())
            }
        }
    }

    fn from_record(record: TermRecord) -> Self {
        match record {
            TermRecord::Constant(value) => Self::Constant(Value::from_record(value).compacted()),
            TermRecord::Time => Self::Time,
            TermRecord::WithMode(size, term) => Self::WithMode(size, Box::new(Self::from_record(*term))),
            TermRecord::Chain(first, rest) => {
                let rest = rest
                    .into_iter()
                    .map(|(operation, term)| (Operation::from_record(operation), Self::from_record(term)));
                Self::Chain(Box::new(Self::from_record(*first)), rest.collect())
            }
            TermRecord::Call(function, arguments) => {
                Self::Call(Function::from_record(function), arguments.into_iter().map(Self::from_record).collect())
            }
        }
    }
}
