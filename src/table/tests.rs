use super::*;
use crate::linalg::tests::seeded;
use proptest::prelude::*;

static SCHEMA: Schema = Schema::new("values", "", &[Field::value("value", ""), Field::index("index", "")]);

#[test]
fn a_cell_of_the_wrong_type_is_told_from_one_that_is_not_finite() {
    let folder = tempfile::tempdir().unwrap();
    let mut table = Writer::create(&folder.path().join("table"), &SCHEMA, String::new()).unwrap();
    assert!(table.row(cells![f64::NAN, 0_u64]).unwrap_err().cause.contains("not finite"));
    assert!(
        table.row(cells![true, 0_u64]).unwrap_err().cause.contains("is Float64, and was given a value of another type")
    );
    for values in [Cells::Floats(&[0.0, f64::INFINITY]), Cells::Same(f64::NAN.into())] {
        assert!(table.rows(2, &[values, Cells::Counting]).unwrap_err().cause.contains("not finite"));
    }
    assert!(table.rows(2, &[Cells::Counting; 2]).unwrap_err().cause.contains("another type"));
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn runs_and_cycles_are_read_back_as_they_were_written(
        rows in prop_oneof![1..40_usize, 60_000..140_000_usize],
        run in prop_oneof![Just(1_usize), 1..40_usize, 1..9000_usize],
        cycle in prop_oneof![1..20_usize, 1..30_000_usize],
        flaw in 0..200_000_usize,
        width in 1..70_000_usize,
    ) {
        let value = |row: usize| if row == flaw { 0.5 } else { (row / run % cycle) as f64 * -0.3 + 0.0 };
        let (values, folder) = ((0..rows).map(value).collect::<Vec<_>>(), tempfile::tempdir().unwrap());
        let mut table = Writer::create(&folder.path().join("table"), &SCHEMA, String::new()).unwrap();
        values.chunks(width).for_each(|some| table.rows(some.len(), &[Cells::Floats(some), Cells::Counting]).unwrap());
        table.finish().unwrap();

        let table = Table::read(std::fs::File::open(folder.path().join("table")).unwrap(), &["value", "index"]).unwrap();
        prop_assert!(*table.numbers("value").unwrap() == values);
        prop_assert!(table.numbers("index").unwrap().iter().copied().eq((0..rows).map(|row| (row % width) as f64)));
    }
}
