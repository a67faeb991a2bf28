//! The files in `tests/fixtures/matrices`, which NumPy, SciPy, pandas, Polars, PyArrow, fastparquet, QuTiP, Octave and
//! gfortran wrote. The first word of each name tells what it holds.

use super::*;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/matrices");

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{FOLDER}/{name}")).unwrap()
}

fn fixtures() -> Vec<String> {
    let names: Vec<_> =
        std::fs::read_dir(FOLDER).unwrap().map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
    assert_eq!(names.len(), 62);
    names
}

fn expected(kind: &str) -> Option<Matrix> {
    match kind {
        "complex" => Some(complex()),
        "real" => Some(real(array![[1.0, 2.0], [-3.0, 4.0]])),
        "flags" => Some(real(array![[0.0, 1.0], [0.0, 1.0]])),
        "ket" => Some(array![[0.5 - 0.25 * I], [ZERO], [0.25 + 10.5 * I]]),
        "sparse" => Some(array![[ZERO, 1.5 * ONE, ZERO], [ZERO, ZERO, -2.0 * I], [ZERO, ZERO, ZERO]]),
        _ => None,
    }
}

fn cause(bytes: &[u8], name: Option<&str>) -> String {
    only(bytes, name).unwrap_err().to_string()
}

#[test]
fn files_from_real_writers_are_read() {
    for name in fixtures() {
        let expected = expected(name.split(['_', '.']).next().unwrap());
        assert_eq!(only(&fixture(&name), None).ok(), expected.as_ref().map(value), "{name}");
    }
}

#[test]
fn a_binary_file_that_is_cut_short_is_refused() {
    for name in
        fixtures().iter().filter(|name| !name.ends_with(".txt") && !name.ends_with(".csv") && !name.ends_with(".mtx"))
    {
        let bytes = fixture(name);
        // Cut between two variables, a .mat file is a whole file with fewer of them.
        let wanted = (name == "several_octave.mat").then_some("last");
        for length in 0..bytes.len() {
            assert!(only(&bytes[..length], wanted).is_err(), "{name} cut to {length}");
        }
    }
}

#[test]
fn a_changed_byte_in_an_archive_never_changes_the_value() {
    for name in ["complex_deflated.npz", "sparse_csr.npz", "complex_scipy.mat"] {
        let bytes = fixture(name);
        let whole = only(&bytes, None).unwrap();
        for place in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[place] ^= 0x41;
            assert!(only(&changed, None).ok().is_none_or(|value| value == whole), "{name} at {place}");
        }
    }
}

#[test]
fn arrays_are_chosen_by_name() {
    let flags = expected("flags").unwrap();
    let kinds = [("H", "complex"), ("psi", "ket"), ("S", "sparse"), ("N", "real"), ("F", "complex"), ("last", "real")];
    let shared = kinds.map(|(name, kind)| (name, expected(kind).unwrap()));
    let cycle = real(array![[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]);
    let special = [("B", flags.clone()), ("Z", Matrix::zeros((2, 2)))];
    let only_in_text = [
        ("D", array![[ONE, ZERO], [ZERO, 2.0 * I]]),
        ("P", cycle.clone()),
        ("Q", cycle.reversed_axes()),
        ("steps", real(array![[0.0], [0.1], [0.2], [0.3]])),
        ("g", array![[1.0 - 2.0 * I]]),
        ("SB", flags),
    ];
    let files = [
        ("several.npz", shared[..2].to_vec()),
        ("several_octave.mat", [&shared[..], &special].concat()),
        ("several_octave.txt", [&shared[..], &special, &only_in_text].concat()),
    ];
    for (file, arrays) in files {
        let bytes = fixture(file);
        for (name, matrix) in arrays {
            let expected = if matrix.len() == 1 { Value::Scalar(matrix[[0, 0]]) } else { value(&matrix) };
            assert_eq!(only(&bytes, Some(name)), Ok(expected), "{name} in {file}");
        }
        assert!(cause(&bytes, None).contains("arrays: H, psi, "), "{file}");
        assert!(cause(&bytes, Some("phi")).contains("did you mean `psi`?"), "{file}");
        assert!(cause(&bytes, Some("note")).contains("`note`"), "{file}");
    }
    for file in ["real.npy", "sparse_csr.npz", "ket_polars.parquet", "ket_print.txt"] {
        assert!(cause(&fixture(file), Some("data")).contains("leave the name out"), "{file}");
    }
}

/// A .mat file with one variable `H`, from its elements' types and bytes.
fn big_endian_mat(flags: u32, elements: &[(u32, Vec<u8>)]) -> Vec<u8> {
    let element = |kind: u32, bytes: &[u8]| {
        let padding = vec![0; bytes.len().next_multiple_of(8) - bytes.len()];
        [&words(&[kind, bytes.len() as u32]), bytes, &padding].concat()
    };
    let mut body =
        [element(6, &words(&[flags, 0])), element(5, &words(&[2, 2])), b"\0\x01\0\x01H\0\0\0".to_vec()].concat();
    elements.iter().for_each(|(kind, bytes)| body.extend(element(*kind, bytes)));
    [format!("{:124}\x01\0MI", "MATLAB 5.0 MAT-file").into_bytes(), element(14, &body)].concat()
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

#[test]
fn big_endian_and_narrowed_mat_files_are_read() {
    let re = [1_i16, -3, 2, 0].map(i16::to_be_bytes).concat();
    let im = [0.0, 0.0, -0.5, 4.0].map(f64::to_be_bytes).concat();
    assert_eq!(only(&big_endian_mat(0x806, &[(3, re), (9, im)]), None), Ok(value(&complex())));
    let logical = |row| big_endian_mat(0x205, &[(5, words(&[row])), (5, words(&[0, 0, 1])), (9, vec![1])]);
    assert_eq!(only(&logical(0), None), Ok(value(&array![[ZERO, ONE], [ZERO, ZERO]])));
    assert!(cause(&logical(2), None).contains("do not agree"));
}

#[test]
fn other_formats_are_refused_by_name() {
    assert!(cause(&fixture("refused_level4.mat"), None).contains("version 4"));
    for version in ["7.0", "7.3"] {
        let cause = cause(format!("{:124}\0\x02IM", format!("MATLAB {version} MAT-file")).as_bytes(), None);
        assert!(cause.contains("HDF5") && cause.contains("'-v7'"), "{cause}");
    }
    for before in [0, 512, 2048] {
        assert!(cause(&[&vec![0; before][..], b"\x89HDF\r\n\x1a\n"].concat(), None).contains("an HDF5 file"));
    }
    assert!(cause(&fixture("refused_version1.feather"), None).contains("version 1 of Feather"));
    assert!(cause(&fixture("complex_pandas.feather")[8..], None).contains("an Arrow stream"));
    assert!(cause(b"\x1f\x8b\x08\0", None).contains("gunzip"));
    assert!(cause(&[1.0_f64, 0.0].map(f64::to_le_bytes).concat(), None).contains("neither text nor"));
}

#[test]
fn unpacking_keeps_to_the_limits() {
    for (limit, most) in [("data_bytes", 20.0), ("dimension", 1.0)] {
        let mut limits = Limits::default();
        limits.set(limit, most).unwrap();
        let tables = ["complex_brotli.parquet", "complex_pandas.feather", "complex_polars.feather"];
        for name in ["complex_deflated.npz", "sparse_dia.npz", "complex_scipy.mat"].into_iter().chain(tables) {
            let problem = read(&fixture(name), None, &limits).unwrap_err();
            assert!(problem.to_string().contains(&format!("--limit {limit}=")), "{name}: {problem}");
        }
    }
}

#[test]
fn a_parquet_page_cannot_claim_more_than_the_limit() {
    let mut bytes = fixture("complex_zstd.parquet");
    // The first page's unpacked size becomes 2³⁰.
    bytes[7..12].copy_from_slice(&[0x80, 0x80, 0x80, 0x80, 0x08]);
    assert!(cause(&bytes, None).contains("`data_bytes`"));
}

#[test]
fn a_feather_buffer_cannot_claim_more_than_the_limit() {
    let mut bytes = fixture("ket_polars_lz4.feather");
    // A buffer's unpacked size stands just before its LZ4 frame.
    let frame = bytes.windows(4).position(|word| word == b"\x04\x22\x4d\x18").unwrap();
    bytes[frame - 8..frame].copy_from_slice(&(1_u64 << 40).to_le_bytes());
    assert!(cause(&bytes, None).contains("--limit data_bytes="));
}

#[test]
fn a_changed_byte_in_a_feather_file_gives_a_value_or_advice() {
    let mut limits = Limits::default();
    limits.set("dimension", 8.0).unwrap();
    for name in ["complex_pandas.feather", "complex_polars.feather", "complex_zstd_batches.feather"] {
        let bytes = fixture(name);
        for (place, flipped) in (0..bytes.len()).flat_map(|place| [(place, 0x01), (place, 0xc0)]) {
            let mut changed = bytes.clone();
            changed[place] ^= flipped;
            let advice = read(&changed, None, &limits).err().map(|problem| problem.help);
            assert_ne!(advice, Some(None), "{name} at {place}");
        }
    }
}

#[test]
fn entries_that_cannot_be_taken_as_numbers_are_refused_with_the_cause() {
    for (name, words) in [
        ("refused_long_double.npy", "long doubles"),
        ("refused_overflow.npz", "row 0, col 1 add up to 200, which overflows their 8 bits"),
        ("refused_missing.feather", "`re` has missing values"),
        ("refused_text.feather", "`re` holds text"),
    ] {
        assert!(cause(&fixture(name), None).contains(words), "{name}");
    }
}

#[test]
fn indices_that_octave_saved_lazily_are_read() {
    let bytes = fixture("several_indices_octave.txt");
    assert!(cause(&bytes, None).contains("5 arrays: k, s, G, o, last"));
    for (name, entries) in [("k", &[2.0, 4.0][..]), ("G", &[1.0, 3.0]), ("o", &[2.0, 3.0, 1.0])] {
        assert_eq!(only(&bytes, Some(name)), Ok(Value::ket(entries.iter().map(C64::from).collect(), true)));
    }
    assert_eq!(only(&bytes, Some("last")), Ok(value(&expected("real").unwrap())));
}
