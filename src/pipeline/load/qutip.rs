//! A `Qobj` as QuTiP prints it.

use super::array::Array;
use super::{lists, rows};
use crate::support::error::{Result, bail};
use crate::support::limits::Limits;
use crate::support::text::shorten;

const START: &str = "Quantum object:";
const DATA: &str = "Qobj data =";

/// Nothing if the text is not QuTiP's.
pub fn read(text: &str, limits: &Limits) -> Result<Option<Array>> {
    let found = (1..).zip(text.lines()).find(|(_, line)| line.contains(START) && !rows::is_remark(line));
    let (Some((line, _)), Some((header, data))) = (found, text.split_once(DATA)) else { return Ok(None) };
    // QuTiP 4 has spaces around `=`, and QuTiP 5 has quotes around the type.
    let fields = header.replace([' ', '\''], "");
    let field = |name: &str| fields.rsplit_once(name).map_or("", |(_, rest)| rest);
    let kind = field(",type=").split([',', '\n']).next().unwrap_or("");
    if !["ket", "bra", "oper", "scalar"].contains(&kind) {
        bail!("line {line}: the `Qobj` is of the type `{}`, and not a ket, a bra or an operator", shorten(kind, 40);
              "print a ket or an operator; vector_to_operator gives the operator of an operator-ket");
    }
    // Blank lines keep the line numbers.
    let data = "\n".repeat(header.matches('\n').count()) + data;
    let Some(Array::Whole(matrix)) = lists::read(&data, limits)? else {
        bail!("no array in brackets follows `{DATA}`"; "save the matrix with numpy.save(…, qobj.full())");
    };
    let mut lengths = field("shape=").split(['(', '[', ',', ']', ')']).skip(1).map(str::parse);
    if let (Some(Ok(rows)), Some(Ok(cols))) = (lengths.next(), lengths.next()) {
        rows::check_declared(&matrix, (rows, cols), line)?;
    }
    Ok(Some(if kind == "bra" && matrix.nrows() == 1 { Array::Bra(matrix) } else { Array::Whole(matrix) }))
}
