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

#[test]
fn a_page_that_unpacks_to_more_than_it_declares_is_refused_first() {
    use parquet::basic::{Compression, Encoding};
    use parquet::column::page::{CompressedPage, Page, PageWriter};
    use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
    use std::io::Write;
    let zeros = vec![0; 3_000_000];
    let (mut gzip, mut brotli) = (
        flate2::write::GzEncoder::new(Vec::new(), Default::default()),
        brotli::CompressorWriter::new(Vec::new(), 4096, 1, 22),
    );
    let mut lz4 = lz4_flex::frame::FrameEncoder::new(Vec::new());
    gzip.write_all(&zeros).and(brotli.write_all(&zeros)).and(lz4.write_all(&zeros)).unwrap();
    for (codec, packed) in [
        (Compression::GZIP(Default::default()), gzip.finish().unwrap()),
        (Compression::BROTLI(Default::default()), brotli.into_inner()),
        (Compression::LZ4, lz4.finish().unwrap()),
    ] {
        let schema = parquet::schema::parser::parse_message_type("message m { required double re; }").unwrap();
        let mut file = SerializedFileWriter::new(Vec::new(), schema.into(), Default::default()).unwrap();
        let (mut chunk, plain) = (TrackedWrite::new(Vec::new()), Encoding::PLAIN);
        let page = Page::DataPage {
            buf: packed.into(),
            num_values: 1,
            encoding: plain,
            def_level_encoding: plain,
            rep_level_encoding: plain,
            statistics: None,
        };
        SerializedPageWriter::new(&mut chunk).write_page(CompressedPage::new(page, 8)).unwrap();
        let chunk = bytes::Bytes::from(chunk.into_inner().unwrap());
        let metadata = parquet::file::metadata::ColumnChunkMetaData::builder(file.schema_descr().column(0))
            .set_compression(codec)
            .set_num_values(1)
            .set_total_compressed_size(chunk.len() as i64)
            .set_total_uncompressed_size(30);
        let closed = parquet::column::writer::ColumnCloseResult {
            bytes_written: chunk.len() as u64,
            rows_written: 1,
            metadata: metadata.build().unwrap(),
            bloom_filter: None,
            column_index: None,
            offset_index: None,
        };
        let mut group = file.next_row_group().unwrap();
        group.append_column(&chunk, closed).and_then(|()| group.close()).unwrap();
        let mut limits = crate::support::limits::Limits::default();
        limits.set("data_bytes", 1e6).unwrap();
        let problem = Table::from_parquet(&file.into_inner().unwrap(), &limits, &mut |_| Ok(vec!["re".to_owned()]))
            .err()
            .unwrap();
        assert!(problem.cause.contains("`data_bytes`"), "{}", problem.cause);
    }
}

#[test]
fn long_columns_come_back_whatever_their_encoding() {
    let folder = tempfile::tempdir().unwrap();
    for (rows, spread) in [(65_536, 1), (32_769, 200), (40_001, 60_000), (70_000, 8_000_000), (33_000, i64::MAX / 4)] {
        let indices: Vec<i64> =
            (0..rows).map(|row: i64| row.wrapping_mul(row * 2_654_435_761) % spread - row).collect();
        let values: Vec<f64> = indices.iter().map(|index| (index % 7) as f64).collect();
        let path = folder.path().join("table");
        let mut table = Writer::create(&path, &SCHEMA, String::new()).unwrap();
        table
            .rows(indices.len(), &[Cells::Floats(&values), Cells::Ints(&indices)])
            .and_then(|()| table.finish())
            .unwrap();
        let read = Table::read(std::fs::File::open(&path).unwrap(), &["value", "index"]).unwrap();
        assert!(*read.numbers("value").unwrap() == values);
        assert!(read.numbers("index").unwrap().iter().zip(&indices).all(|(read, &index)| *read == index as f64));
    }
}
