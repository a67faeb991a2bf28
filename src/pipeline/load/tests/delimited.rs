//! Delimited text.

use super::*;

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
            assert_eq!(only(&bytes, None), Ok(value(&complex())), "{text}");
        }
    }
    assert_eq!(only(b"Mesur\xe9\n1,2-0.5i\n-3,4i", None), Ok(value(&complex())));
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
        assert_read(&[text], &array![[ONE], [2.0 * I], [3.0 * ONE]]);
    }
}

#[test]
fn a_named_series_loses_its_index() {
    assert_read(&[",amp\n0,1\n1,2j", "index,value\n0,1\n1,2j"], &array![[ONE], [2.0 * I]]);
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
        ("Sqrt[x]\n1\n0.5", "`Sqrt[x]`"),
        ("None\n1\n0.5", "`None`"),
        ("0.6 -0.1j\n0.8 -0.2j", "one entry or two"),
        ("oops,2\n3,4", "`oops`"),
        ("1,2\n3,4\nTotal", "`Total`"),
        ("1-2,2\n3,4", "`1-2`"),
        ("(5),2\n3,4", "`(5)`"),
        ("0,5\n0,25\n0,75", "ambiguous"),
        ("1,234\t2\n3\t4", "ambiguous"),
        ("1,5;2.5\n3;4", "ambiguous"),
        ("1,2,3\n4,5,6", "square"),
        ("row,col,re,im\n0,0,1,0\n0,0,2,0", "twice"),
        ("row,col,re,im\n1e9,0,1,0", "`dimension`"),
    ];
    assert_refused(&cases);
}

#[test]
fn a_remark_can_name_the_columns() {
    let kets = [
        "# re im\n0.6 0\n0 0.8",
        "# The state\n# at t = 3\n# real, imag\n0.6,0\n0,0.8\n# the end",
        "% columns: real part, imaginary part\n0.6 0\n0 0.8",
        "# Im(psi) Re(psi)\n0 0.6\n0.8 0",
        "# psi_re\tpsi_im\n0.6\t0\n0\t0.8",
        "# RePsi ImPsi\n0.6 0\n0 0.8",
        "# column 1: real part\n# column 2: imaginary part\n0.6 0\n0 0.8",
        "# n re im\n0 0.6 0\n1 0 0.8",
        "re,im\n0.6 0\n0 0.8",
        "0.6 0\n0 0.8\n# re im",
    ];
    assert_read(&kets, &array![[0.6 * ONE], [0.8 * I]]);
    let matrices = [
        "# row col re im\n0 0 1 0\n0 1 2 -0.5\n1 0 -3 0\n1 1 0 4",
        "# i j re im\n0 0 1 0\n0 1 2 -0.5\n1 0 -3 0\n1 1 0 4",
        "i,j,re,im\n0,0,1,0\n0,1,2,-0.5\n1,0,-3,0\n1,1,0,4",
        ",row,col,re,im\n0,0,0,1,0\n3,0,1,2,-0.5\n4,1,0,-3,0\n9,1,1,0,4",
        "# real imag real imag\n1 0 2 -0.5\n-3 0 0 4",
        "# (re, im)\n(1,0) (2,-0.5)\n(-3,0) (0,4)",
    ];
    assert_read(&matrices, &complex());
    let plain = [
        "# x y\n1 2\n3 4",
        "# phase gate\n1 2\n3 4",
        "# site data\n1 2\n3 4",
        "# real symmetric\n1 2\n3 4",
        "# name: H\n# type: density matrix\n1 2\n3 4",
        "site1,site2\n1,2\n3,4",
        "col0,col1\n1,2\n3,4",
        "     [,1] [,2]\n[1,]    1    2\n[2,]    3    4",
    ];
    assert_read(&plain, &real(array![[1.0, 2.0], [3.0, 4.0]]));
    assert_refused(&[
        ("# real imag\n1 0 2 0\n3 0 4 0\n5 0 6 0\n7 0 8 0", "line 1: `# real imag`"),
        ("# re0 im0 re1 im1\n1 0 2 0\n3 0 4 0\n5 0 6 0\n7 0 8 0", "not where they belong"),
        ("# t re im\n0.5 1 0\n1 0 1\n1.5 1 1", "not where they belong"),
        ("# real and imaginary parts of the state\n1 0\n0 1", "speaks of real and imaginary"),
        ("# re,im\n1,\n0,", "the 1 column below"),
        ("# abs phase\n0.6 0\n0.8 1.5", "phase"),
        ("# n re im\n0 1 0\n2 0 1\n4 1 1", "has 2 where 1 is due"),
        ("re,im\n,1\n,2", "line"),
    ]);
}

#[test]
fn entries_with_their_places_are_not_a_dense_matrix() {
    assert_refused(&[
        ("0 1 0.5\n1 0 0.5\n2 2 1.0", "a row, a column and an entry"),
        ("1 1 (1.0,0.0)\n1 2 (0.0,1.0)\n2 1 (0.0,-1.0)", "a row, a column and an entry"),
        ("0,1,1\n1,0,1", "entries with their places"),
        ("source,target,weight\n0,1,1\n1,2,1\n2,0,1", "places of entries"),
        ("# x y value\n0 1 1\n1 2 1\n2 0 1", "their places"),
        ("# COO triplets\n0 1 1\n1 2 1\n2 0 1", "places of entries"),
        ("# i j value\n1 2 1\n2 3 1\n3 1 1", "from 0 or from 1"),
        ("  (0, 1)\t1.0\n  (1, 0)\t2.0", "printed sparse"),
        ("   (2,1)        3\n   (1,2)        4", "printed sparse"),
    ]);
    assert_read(&["0 1 0\n0 0 1.5\n0 0 0"], &real(array![[0.0, 1.0, 0.0], [0.0, 0.0, 1.5], [0.0, 0.0, 0.0]]));
}

#[test]
fn a_table_without_its_zeros_has_further_readings() {
    let readings = |text: &str| read(text.as_bytes(), None, &Limits::default()).unwrap();
    let raising = array![[ZERO, ZERO], [I, ZERO]];
    let expected = [Value::ket(vec![ZERO, I], true), Value::operator(raising, false), Value::ket(vec![ZERO, I], false)];
    assert_eq!(readings("row,col,re,im\n1,0,0,1"), expected);
    let lowering = array![[ZERO, ONE], [ZERO, ZERO]];
    assert_eq!(readings("# row col value\n0 1 1"), [value(&lowering), Value::operator(lowering, false)]);
    assert_eq!(readings("row,col,re\n0,0,1")[1], Value::operator(array![[ONE]], false));
}

#[test]
fn no_entry_of_a_vector_is_dropped() {
    assert_refused(&[
        ("0.6\n\n0.8", "line 2 is empty"),
        ("amp\n\n0.6\n0.8", "line 2 is empty"),
        ("\"\"\n0.6\n0.8", "line 1 is empty"),
        ("0.6\n0.8\n\"\"\n", "line 3 is empty"),
        ("re,im\n0.6,0\n,\n0,0.8", "line 3 is empty"),
        (",0.6,0.8", "column 1 is empty"),
        ("1e\n0.6\n0.8", "`1e`"),
        ("x\n0.6\n0.8", "`x`"),
        ("x,0.6,0.8", "`x`"),
        ("nan+nanj\n0.6\n0.8", "`nan+nanj`"),
        ("Inf + 0.0im\n0.6\n0.8", "line 1"),
        ("０．５\n0.6\n0.8", "line 1"),
        ("a+b\n0.6\n0.8", "`a+b`"),
        ("O.5\n0.6\n0.8", "`O.5`"),
        ("******\n0.6\n0.8", "`******`"),
        ("<NA>\n0.6\n0.8", "`<NA>`"),
        ("#WERT!\n0.6\n0.8", "`#WERT!`"),
        ("0\n0.6\n0.0\n0.8", "heading"),
        ("0\n(0.6+0j)\n0.8j", "heading"),
        ("2*0.5 1.0", "`2*0.5`"),
    ]);
    let texts = [
        "0\n0.6\n0.8\n\n",
        "The state\n\n0\n0.6\n0.8",
        "\"x\"\n0\n0.6\n0.8",
        "Column 2\n0\n0.6\n0.8",
        "[1] 0 0.6 0.8",
        "ψ\n0\n0.6\n0.8",
        "[Hz]\n0\n0.6\n0.8",
        "Sqrt[0]\n3/5\n4/5",
    ];
    assert_read(&texts, &real(array![[0.0], [0.6], [0.8]]));
}
