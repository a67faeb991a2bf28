//! Text in the forms that one program or another prints or saves.

use super::*;

fn ket() -> Matrix {
    array![[0.5 - 0.25 * I], [2.0 * I]]
}

#[test]
fn python_is_read() {
    let matrices = [
        "matrix([[ 1.+0.j ,  2.-0.5j],\n        [-3.+0.j ,  0.+4.j ]])",
        "array([[ 1.+0.j ,  2.-0.5j],\n       [-3.+0.j ,  0.+4.j ]],\n      shape=(2, 2), dtype=complex64)",
        "# rad/s\nH = np.array([\n    [1, 2-0.5j],  # top\n    [-3, 4j],\n])",
        "The Hamiltonian:\n[[np.float64(1.0), np.complex128(2-0.5j)], [np.int64(-3), complex(0, 4)]]",
        "[[\"a\", \"b\"], [\"1\", \"2-0.5j\"], [\"-3\", \"4j\"]]",
        "[1, 2-0.5j]\n[-3, 4j]",
        "Quantum object: dims = [[2], [2]], shape = (2, 2), type = oper, isherm = False\nQobj data =\n\
         [[ 1.+0.j   2.-0.5j]\n [-3.+0.j   0.+4.j ]]",
    ];
    assert_read(&matrices, &complex());
    assert_read(
        &["[0.5-0.25j 0. +2.j  ]", "[[0.5-0.25j]\n [0. +2.j  ]]", "array([0.5-0.25j,\n       0. +2.j  ])"],
        &ket(),
    );
    assert_read(&["[0.25 +2.j 0.5 +10.j]"], &array![[0.25 + 2.0 * I], [0.5 + 10.0 * I]]);
    assert_read(&["[0.6 -0.8j 1]"], &array![[0.6 * ONE], [-0.8 * I], [ONE]]);
    let bra =
        "Quantum object: dims=[[1], [2]], shape=(1, 2), type='bra', dtype=Dense\nQobj data =\n[[0.5+0.25j 0. -2.j  ]]";
    assert_eq!(only(bra.as_bytes(), None), Ok(value(&ket()).dagger()));
    assert_refused(&[
        ("[0. 1. 2. ... 7. 8. 9.]", "left out"),
        ("[[0. 1.]\n ...\n [2. 3.]]", "line 2: `...`"),
        ("[[1. 2.]\n [3. 4.", "still open"),
        ("[[1, 2], [3, 4]] / 2", "`/` follows"),
        ("array([[1, 2], [3, 4]]).T", "`.T` follows"),
        ("H = 2*np.array([[1, 2],\n [3, 4]])", "line 1 begins an expression"),
        ("H = transpose(2*\n[[1, 2], [3, 4]]\n)", "line 1 begins an expression"),
        ("[1, 2]]", "`]` follows"),
        ("[[1 2]]\n[[3 4]]", "more than one matrix"),
        ("[[[1 2]]\n\n [[3 4]]]", "more than two axes"),
        ("[(1, 2), (3, 4)]", "`(1, 2)`"),
        ("[0.6 -0.8j]", "one entry or two"),
        ("[1, 2,\n 3, 4]", "one vector, wrapped"),
        ("[[ 1. nan]\n [ 2.  3.]]", "line 1, column 2: `nan`"),
        ("Quantum object: dims=[[2], [2]], shape=(2, 2), type='oper'\nQobj data =\n[[1. 0.]]", "declares 2×2"),
        ("Quantum object: dims=[[[1], [1]], [[1], [1]]], shape=(1, 1), type='super'\nQobj data =\n[[1.]]", "`super`"),
    ]);
}

#[test]
fn a_wrapped_vector_is_not_a_matrix() {
    let line = ["0.12345678+0.12345678j"; 3].join(" ");
    assert_read(&[&format!("[{line}\n {line}\n {line}]")], &Matrix::from_elem((9, 1), 0.12345678 * (ONE + I)));
    let line = ["0.12345678"; 6].join(" ");
    assert_read(&[&format!("[{}]", [line.as_str(); 6].join("\n "))], &Matrix::from_elem((36, 1), 0.12345678 * ONE));
    assert_read(&["{1, 2,\n 3, 4}", "array([1, 2,\n 3, 4])"], &real(array![[1.0], [2.0], [3.0], [4.0]]));
    assert_read(
        &["[1.0 2.0\n 3.0 4.0]", "H = [\n1, 2\n3, 4\n];", "{{1 +2}, {3 +4}}"],
        &real(array![[1.0, 2.0], [3.0, 4.0]]),
    );
}

#[test]
fn julia_is_read() {
    let matrices = [
        "1.0 + 0.0im,2.0 - 0.5im\n-3.0 + 0.0im,0.0 + 4.0im\n",
        "1.0f0 + 0.0f0im\t2.0f0 - 5.0f-1im\n-3.0f0 + 0.0f0im\t0.0f0 + 4.0f0im\n",
        "julia> H\n2×2 Matrix{ComplexF64}:\n  1.0+0.0im  2.0-0.5im\n -3.0+0.0im  0.0+4.0im\n",
        "ComplexF64[1.0 + 0.0im 2.0 - 0.5im; -3.0 + 0.0im 0.0 + 4.0im]",
        "Complex{Rational{Int64}}[1//1 + 0//1*im 2//1 - 1//2*im; -3//1 + 0//1*im 0//1 + 4//1*im]",
    ];
    assert_read(&matrices, &complex());
    let kets = [
        "2-element Vector{ComplexF64}:\n 0.5 - 0.25im\n 0.0 + 2.0im",
        "ComplexF64[0.5 - 0.25im, 0.0 + 2.0im]",
        "ComplexF64[0.5 - 0.25im; 0.0 + 2.0im;;]",
    ];
    assert_read(&kets, &ket());
    let diagonals = [
        "2×2 Diagonal{Float64, Vector{Float64}}:\n 0.75   ⋅\n  ⋅    0.25",
        "Diagonal([0.75, 0.25])",
        "Diagonal(Float32[0.75, 0.25])",
        "DiagonalMatrix[{3/4, 1/4}]",
    ];
    assert_read(&diagonals, &real(array![[0.75, 0.0], [0.0, 0.25]]));
    assert_refused(&[
        ("30×30 Matrix{Float64}:\n 1.0  …  2.0\n ⋮  ⋱\n 3.0  …  4.0", "left out"),
        ("2×2 Matrix{Float64}:\n 1.0  2.0", "declares 2×2"),
        ("sparse([1, 2], [2, 1], [1.0, 1.0], 2, 2)", "`sparse`"),
        ("[1; 2;; 3; 4]", "`;;`"),
    ]);
}

#[test]
fn pairs_from_fortran_and_cpp_are_read() {
    let matrices = [
        " ( 1.0D+00, 0.0D+00) ( 2D0, -5D-1)\n (-3D0, 0D0) (0D0, 4D0)",
        "(1,0),(2,-0.5)\n(-3,0),(0,4)",
        "(1,0)(2,-0.5)\n(-3,0)(0,4)",
    ];
    assert_read(&matrices, &complex());
    assert_read(&["(0.5,-0.25)\n(0,2)", " (0.5, -0.25) (0.0, 2.0)"], &ket());
    assert_refused(&[("(NaN,0)\n(0,1)", "line 1")]);
}

#[test]
fn matlabs_display_is_read() {
    let matrices = [
        "H =\n\n   1.0e+03 *\n\n   0.0010 + 0.0000i   0.0020 - 0.0005i\n  -0.0030 + 0.0000i   0.0000 + 0.0040i\n",
        "H = 1e1 *\n0.1 0.2-0.05i\n-0.3 0.4i",
    ];
    assert_read(&matrices, &complex());
    let wrapped = ">> H\nH =\n\n  Columns 1 through 2\n\n 1 2\n 4 5\n 7 8\n\n  Column 3\n\n 3\n 6\n 9\n";
    assert_read(&[wrapped], &real(array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0], [7.0, 8.0, 9.0]]));
    assert_read(&["Columns 1 and 2:\n 1 2\nColumns 3 and 4:\n 3 4"], &real(array![[1.0], [2.0], [3.0], [4.0]]));
    assert_refused(&[
        ("Columns 3 through 4\n 1 2\n 3 4", "before 3"),
        ("Columns 1 through 2\n 1 2\n 4 5\n 7 8\nColumn 3\n 3\n 6", "entries"),
        ("[1 2; 3 4]'", "follows"),
    ]);
}

#[test]
fn mathematica_is_read() {
    let matrices = [
        "(* Created with the Wolfram Language (* nested *) *)\n{{1.`20., 2.`15.95 - \n   5.`20.*^-1*I}, {-3.000\\\n00, 4 I}}",
        "Out[4]= {{Sqrt[4]/2, Complex[2, -0.5]}, {Rational[-6, 2], 2^2*Sqrt[-1]}}",
        "1,\"Complex[2, -0.5]\"\n-3,4*I",
        "{1, 2 - I/2}\n{-3, (2 + 2*I)*(1 + I)}",
    ];
    assert_read(&matrices, &complex());
    let half = 1.0 / 2.0_f64.sqrt();
    assert_read(&["{1/Sqrt[2], (-I)/Sqrt[2]}", "1/Sqrt[2]\n-I/Sqrt[2]"], &array![[half * ONE], [-half * I]]);
    assert_refused(&[
        ("{{a, b}, {1, 2}}", "`a`"),
        ("{1/0, 1}", "`1/0`"),
        ("(* saved *)\nSparseArray[Automatic, {2, 2}, 0, {1, {{0, 1, 1}, {{2}}}, {1}}]", "line 2: a `SparseArray`"),
        (&format!("{{{}1, 2}}", "-".repeat(100_000)), "not a finite number"),
    ]);
}

#[test]
fn matrix_market_is_read() {
    let market = |rest: &str| format!("%%MatrixMarket {rest}\n");
    let cases = [
        ("matrix coordinate complex hermitian\n2 2 2\n1 1 3 0\n2 1 0 1", array![[3.0 * ONE, -I], [I, ZERO]]),
        ("matrix array complex symmetric\n% lower\n2 2\n1 0\n0 1\n0 0", array![[ONE, I], [I, ZERO]]),
        ("matrix array integer skew-symmetric\n2 2\n1", array![[ZERO, -ONE], [ONE, ZERO]]),
        ("MATRIX Coordinate Pattern Symmetric\n2 2 1\n2 1", array![[ZERO, ONE], [ONE, ZERO]]),
        ("matrix coordinate real general\n2 2 2\n1 2 0.25\n\n1 2 0.75", array![[ZERO, ONE], [ZERO, ZERO]]),
        ("matrix array complex general\n2 1\n0.5 -0.25\n0 2", ket()),
        ("vector coordinate real general\n3 1\n2 1D0", array![[ZERO], [ONE], [ZERO]]),
    ];
    assert_read(&["> %%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1"], &array![[ZERO, ONE], [ZERO, ZERO]]);
    cases.iter().for_each(|(rest, expected)| assert_read(&[&market(rest)], expected));
    let faults = [
        ("matrix coordinate real general\n2 2 2\n1 2 1", "1 of the 2 entries"),
        ("matrix array real general\n1 1\n1\n2", "line 4 is beyond"),
        ("matrix coordinate real general\n2 2 1\n0 1 1", "line 3: `0 1 1` is outside"),
        ("matrix coordinate real general\n2 2 1\n1 1 1 2", "line 3"),
        ("matrix coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1", "mirror image"),
        ("matrix coordinate complex hermitian\n2 2 1\n1 1 0 1", "diagonal"),
        ("matrix coordinate real general\n90000000 90000000 0", "`ket_dimension`"),
        ("tensor array real general\n1 1\n1", "not a kind"),
    ];
    faults.iter().for_each(|(rest, cause)| assert_refused(&[(&market(rest), cause)]));
}

#[test]
fn damaged_octave_text_is_refused() {
    assert_refused(&[
        ("# name: m\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n", "declares 2×2"),
        ("# name: m\n# type: matrix\n# ndims: 3\n 1 1 2\n 1\n 2\n", "3 axes"),
        ("# name: m\n# type: sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 2\n3 1 1\n", "outside"),
        ("# name: m\n# type: diagonal matrix\n# rows: 900000\n# columns: 900000\n1\n", "`dimension`"),
        ("# name: m\n# type: range\n# base, limit, increment\n0 1e300 1\n", "`ket_dimension`"),
    ]);
}
