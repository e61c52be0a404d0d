//! The limits that are too high to reach, and files that nobody would write.

use std::fs;
use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::limits::VolumeLimits;
use super::*;
use crate::InputError;

/// What comes of reading `copies` of a file within `volume`.
fn read(
    kind: Contents,
    contents: &[u8],
    copies: usize,
    volume: VolumeLimits,
) -> Result<(), InputError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("f");
    fs::write(&path, contents).unwrap();
    ReadContext::with(&ReadOptions::default(), &mut Vec::new(), |reader| {
        reader.volume = volume;
        match kind {
            Contents::Links => LinkFiles::read(&path, reader).map(drop),
            _ => ReadingFiles::read(&vec![path; copies], reader).map(drop),
        }
    })
}

#[track_caller]
fn assert_refused(outcome: Result<(), InputError>, cause: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn files_rows_and_values_are_limited_over_all_files() {
    let volume = VolumeLimits { files: 2, rows: 4, values: 6, ..VolumeLimits::default() };
    let twice = |volume| read(Contents::Readings, b"id,a,b\n1,2,3\n2,,4\n", 2, volume);
    twice(volume).unwrap();
    assert_refused(
        twice(VolumeLimits { files: 1, ..volume }),
        "f: there are more than the limit of 1 files",
    );
    assert_refused(
        twice(VolumeLimits { rows: 3, ..volume }),
        "f:3: there are more than the limit of 3 rows",
    );
    assert_refused(
        twice(VolumeLimits { values: 5, ..volume }),
        "f:3: there are more than the limit of 5 values",
    );

    let sparse = |values| {
        read(
            Contents::Readings,
            b"{\"id\":1}\n{\"id\":2,\"a\":3}\n",
            1,
            VolumeLimits { values, ..volume },
        )
    };
    sparse(4).unwrap();
    assert_refused(sparse(3), "f:2: there are more than the limit of 3 cells");

    let links = |rows| read(Contents::Links, b"1 2 1\n2 1 1\n", 1, VolumeLimits { rows, ..volume });
    links(2).unwrap();
    assert_refused(links(1), "f:2: there are more than the limit of 1 rows");
}

#[test]
fn a_gzips_unpacked_size_is_limited() {
    let text = format!("id,t\n1,2\n{}", "\n".repeat((1 << 20) - 9));
    let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
    gzip.write_all(text.as_bytes()).unwrap();
    let packed = gzip.finish().unwrap();
    let within = |bytes| {
        read(Contents::Readings, &packed, 1, VolumeLimits { bytes, ..VolumeLimits::default() })
    };
    within(1 << 20).unwrap();
    assert_refused(within((1 << 20) - 1), "larger than the limit");
}

const HEADERS: &str =
    "(|time,id,t|id;lat;lon|id x y|date,time,1,2|time,src,dst,channel,pdr|epoch,id,variable,value)";
const CELLS: &str = "(|1|2|0|-1,5|1.234|9e17|1e-99|é|\"|NA|3/4/24|13/1/2024 9:00-23|2024-03-14|10:00|1°2'N|gain|noise|id|total|#|[0-9]{1,20}|\\PC)";

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_table_is_read_or_refused_with_its_name(
        header in HEADERS,
        separator in "[,,,; \t]",
        rows in prop::collection::vec(prop::collection::vec(CELLS, 2..6), 0..5),
    ) {
        let own = header.matches([',', ';', ' ']).next().unwrap_or(&separator);
        let lines = rows.iter().map(|row| row.join(own));
        let folder = tempfile::tempdir().unwrap();
        let paths = [folder.path().join("table")];
        fs::write(&paths[0], Vec::from_iter([header.clone()].into_iter().chain(lines)).join("\n")).unwrap();
        for kind in [Contents::Readings, Contents::Links, Contents::Positions] {
            if let Err(error) = inspect(&paths, Some(kind), &ReadOptions::default(), &mut Vec::new()) {
                prop_assert!(matches!(&error, InputError::File { path, line: 1.., .. } if *path == paths[0]), "{error}");
            }
        }
    }
}
