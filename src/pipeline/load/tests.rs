use super::*;
use crate::linalg::{I, ONE};
use ndarray::array;

fn matrix(bytes: &[u8]) -> Result<Matrix> {
    only_array(bytes, &Limits::default()).map(|value| match value {
        Value::Operator { matrix, .. } => matrix.block,
        Value::Ket { column, .. } => column,
        other => panic!("{other:?}"),
    })
}

fn complex() -> Matrix {
    array![[ONE, 2.0 - 0.5 * I], [-3.0 * ONE, 4.0 * I]]
}

#[test]
fn text_is_read_however_it_was_saved() {
    let texts = [
        "1,2-0.5i\n-3,4i",
        "(1+0j), (2-0.5j)\r\n(-3+0j), 4j\r\n",
        " (1.0e+00+0.0e+00j)  (2.0e+00+-5.0e-01j)\n (-3.0e+00+0.0e+00j)  (0.0e+00+4.0e+00j)\n",
        "1\t2 - 0.5*I\r-3\t4*I\r",
        "{{1, 2 - I/2},\n {-3, (8*I)/2}}",
        "1.,\"2. - 5.*^-1*I\"\n-3.,\"0. + 4.*I\"",
        "[1 2-0.5i; -3 4i]",
        "[[1, 2-0.5j], [-3, 4j]]",
        "   1.0000 + 0.0000i   2.0000 - 0.5000i\n  -3.0000 + 0.0000i   0.0000 + 4.0000i\n",
        "sep=;\n1,0;2-0,5i\n-3;4i\n;\n",
        "\"1\",\"2-0,5i\"\n\"-3\",\"4i\"",
        "Hamiltonian, run 3\n\nleft,right\n1,2-0.5i,\n\n−3,4i,\n",
        "2x2 matrix of 1 May\n# rad/s\n1 2-0.5i\n-3 4i",
        "\u{feff},c0,c1\nr0,1,2-0.5i\nr1,-3,4i",
        "0,1\n1,2-0.5i\n-3,4i",
        "row,col,value\n0,0,1\n0,1,2-0.5i\n1,0,-3\n1,1,4i",
        "row,col,re,im\n0,0,1,0\n0,1,2,-0.5\n1,0,-3,0\n1,1,0,4",
        ",row,col,re,im\n0,0,0,1,0\n1,0,1,2,-0.5\n2,1,0,-3,0\n3,1,1,0,4",
    ];
    for text in texts {
        let utf16 = |convert: fn(u16) -> [u8; 2], mark: &str| {
            format!("{mark}{text}").encode_utf16().flat_map(convert).collect::<Vec<u8>>()
        };
        for bytes in [text.as_bytes().to_vec(), utf16(u16::to_le_bytes, "\u{feff}"), utf16(u16::to_be_bytes, "")] {
            assert_eq!(matrix(&bytes).unwrap_or_else(|problem| panic!("{text}: {problem}")), complex(), "{text}");
        }
    }
    assert_eq!(matrix(b"Mesur\xe9\n1,2-0.5i\n-3,4i").unwrap(), complex());
}

#[test]
fn vectors_are_rows_columns_or_parts() {
    for text in [
        "1\n2i\n3",
        "1, 2i, 3",
        "amplitude\n1\n2i\n3",
        "re,im\n1,0\n0,2\n3,0",
        "Re(psi),Im(psi)\n1,0\n0,2\n3,0",
        ",real,imag\n0,1,0\n1,0,2\n2,3,0",
        ",0\n0,1\n1,2j\n2,3",
    ] {
        assert_eq!(matrix(text.as_bytes()).unwrap(), array![[ONE], [2.0 * I], [3.0 * ONE]], "{text}");
    }
}

#[test]
fn a_named_series_loses_its_index() {
    assert_eq!(matrix(b",amp\n0,1\n1,2j").unwrap(), array![[ONE], [2.0 * I]]);
}

#[test]
fn files_from_numpy_pandas_and_polars_are_read() {
    let files: Vec<_> =
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/matrices")).unwrap().flatten().collect();
    assert_eq!(files.len(), 10);
    for file in files {
        let is_real = file.file_name().to_string_lossy().starts_with("real");
        let expected = if is_real { array![[1.0, 2.0], [-3.0, 4.0]].mapv(C64::from) } else { complex() };
        let bytes = std::fs::read(file.path()).unwrap();
        assert_eq!(matrix(&bytes).unwrap(), expected, "{file:?}");
        if !file.path().extension().is_some_and(|ending| ending == "txt" || ending == "csv") {
            assert!((8..bytes.len()).all(|length| matrix(&bytes[..length]).is_err()), "{file:?} cut short");
        }
    }
}

#[test]
fn doubtful_files_are_refused_with_the_cause() {
    let cases = [
        ("", "no numbers"),
        ("1,2\n3", "line 2 has 1 entries"),
        ("1,,2\n3,4,5\n6,7,8", "line 1, column 2 is empty"),
        ("1,2\n3,nan", "`nan`"),
        ("NaN,1\n3,4", "`NaN`"),
        ("#N/A\n3\n4", "`#N/A`"),
        ("Sqrt[2]\n1\n0.5", "`Sqrt[2]`"),
        ("None\n1\n0.5", "`None`"),
        ("[1.  +0.j  0.5 +0.5j 0.25-1.j ]", "one entry or two"),
        ("0.6 -0.1j\n0.8 -0.2j", "one entry or two"),
        ("oops,2\n3,4", "`oops`"),
        ("1,2\n3,4\nTotal", "`Total`"),
        ("1-2,2\n3,4", "`1-2`"),
        ("(5),2\n3,4", "`(5)`"),
        ("1.0e-03 *\n1 2\n3 4", "line 1"),
        ("0,5\n0,25\n0,75", "ambiguous"),
        ("1,234\t2\n3\t4", "ambiguous"),
        ("1,5;2.5\n3;4", "ambiguous"),
        ("1,2,3\n4,5,6", "square"),
        ("row,col,re,im\n0,0,1,0\n0,0,2,0", "twice"),
        ("row,col,re,im\n1e9,0,1,0", "`dimension`"),
        ("PK\u{3}\u{4}", "workbook"),
    ];
    for (text, cause) in cases {
        let problem = matrix(text.as_bytes()).expect_err(text);
        assert!(problem.cause.contains(cause) && problem.help.is_some(), "{text}: {problem}");
    }
}
