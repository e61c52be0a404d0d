//! Users' files of readings, links, positions and motes.

use std::fs;
use std::io::{Cursor, Write};
use std::sync::LazyLock;

use motesql_input::{ReadOptions, inspect};
use motesql_runtime::{Attribute, Epoch, Micros, Moment, Name, SensorId};
use motesql_sim::{Placement, Scenario, Simulator};
use tempfile::NamedTempFile;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// All of an xlsx but its one sheet. Style 1 is that of a date.
const WORKBOOK: [(&str, &str); 5] = [
    (
        "_rels/.rels",
        "<Relationships><Relationship Id='w' Type='http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument' Target='xl/workbook.xml'/></Relationships>",
    ),
    (
        "xl/_rels/workbook.xml.rels",
        "<Relationships><Relationship Id='s' Type='http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet' Target='worksheets/1.xml'/></Relationships>",
    ),
    ("xl/workbook.xml", "<workbook><sheets><sheet name='a' r:id='s'/></sheets></workbook>"),
    (
        "xl/styles.xml",
        "<styleSheet><cellXfs><xf numFmtId='0'/><xf numFmtId='22'/></cellXfs></styleSheet>",
    ),
    ("xl/sharedStrings.xml", "<sst><si><t>time</t></si><si><t>id</t></si></sst>"),
];

const SHEET: &str = "<worksheet><sheetData>\
    <row r='1'><c r='A1' t='s'><v>0</v></c><c t='s'><v>1</v></c><c t='inlineStr'><is><t>temp</t></is></c></row>\
    <row r='3'><c s='1'><v>45365.5</v></c><c><v>1</v></c><c r='C3'><v>-2.5</v></c></row></sheetData></worksheet>";

const KML: &str = "<kml><Placemark><name>a&amp;b</name><Data name='room'><value>7</value></Data>\
    <Point><coordinates>-4.5,48.1,9</coordinates></Point></Placemark></kml>";

fn zipped<'a>(entries: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in entries {
        let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        zip.start_file(name, stored).unwrap();
        zip.write_all(contents).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn workbook(sheet: &[u8]) -> Vec<u8> {
    let parts = WORKBOOK.map(|(name, contents)| (name, contents.as_bytes()));
    zipped(parts.into_iter().chain([("xl/worksheets/1.xml", sheet)]))
}

/// The bytes are tried as each kind of file, and all readings lie within the ranges that are given out.
pub fn file(bytes: &[u8]) -> bool {
    static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());
    let path = || FILE.path().to_owned();
    // A change within an archive would only ever fail its checksum.
    let packed = bytes.starts_with(b"<worksheet").then(|| workbook(bytes));
    fs::write(path(), packed.as_deref().unwrap_or(bytes)).unwrap();
    // Given twice, a file can be a mote, and has a namesake.
    let zoned = ReadOptions { time_zone: "Europe/Berlin".parse().ok(), ..ReadOptions::default() };
    let _ = inspect(&[path(), path()], None, &zoned, &mut Vec::new());
    let _ = inspect(&[path()], None, &ReadOptions::default(), &mut Vec::new());
    let scenarios = [
        Scenario { readings: vec![path()], ..Scenario::default() },
        Scenario { links: Some(path()), ..Scenario::default() },
        Scenario { placement: Some(Placement::File(path())), ..Scenario::default() },
        Scenario { motes: Some(path()), ..Scenario::default() },
    ];
    let simulators =
        scenarios.iter().filter_map(|scenario| Simulator::new(scenario, &mut Vec::new()).ok());
    simulators.inspect(check_readings).count() > 0
}

fn check_readings(simulator: &Simulator) {
    let (world, period) = (simulator.world(), Micros::from_millis(30_000));
    for epoch in 0..world.epochs(period).unwrap_or(1).min(3) {
        let moment = Moment { epoch: Epoch(epoch), period };
        world.time_of(moment).map(|time| time.to_string());
        // Of two with one name, the later counts.
        let sensors = std::collections::HashMap::<_, _>::from_iter(
            simulator.sensors().map(|sensor| (Name::of(&sensor.name), sensor)),
        );
        for (name, sensor) in sensors {
            let attribute = Attribute::Sensor(SensorId { name, decimals: sensor.decimals });
            for &mote in world.ids().iter().take(8) {
                let reading = simulator.attribute(mote, moment, attribute);
                let fits = reading
                    .map_or(sensor.nullable, |units| (sensor.min..=sensor.max).contains(&units));
                assert!(fits, "{reading:?} of {}", sensor.name);
            }
        }
    }
}

pub fn files() -> Vec<Vec<u8>> {
    let texts = [
        "time,nodeid,temp\n2024-03-14T10:00:00+01:00,1,20.5\n2024-03-14T10:01:00Z,2,NA\n",
        "Export\r\n\r\nDatum;Zeit;Station;Temp (°C)\r\n14.03.2024;10:00;\"north\";1.020,5\r\n14.03.2024;10:01;007;mq\r\nEOF\r\n",
        "time\ta\tb\n1710410400\t1\t2e1\n1710410460\t\t-9999\n",
        "time,mote,variable,value\n20140101000000,1,temp,3\n20140101010000,1,light,4\n",
        "epoch,id,temp\n1,1,2\n2,1,3\n",
        "date,id,temp\n3/14/24 1:05 PM,1,2\n",
        "2004-03-04 00:00:01.5 2 1 19.9 37.0  2.69\n2004-03-04 00:00:31.25 3 1 19.3 38.4 45.08 2.68\n",
        "src,dst,pdr\n1,2,0.9\n2,1,0.8\n",
        " 1 2 0.5\n 2 1 0.25\n",
        "{\"start_date\": \"2018-01-11 16:32:22\", \"node_count\": 2}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n2018-01-11 16:32:22,0,1,11,-70,0.9,100\n2018-01-11 17:32:22,1,0,11,-70,0.5,100\n",
        "gain\t0\t1\t-80.5\ngain\t1\t0\t-91\nnoise\t0\t-105\t4\nnoise\t1\t-104\t4\n",
        "nodeid,x,y\n1,0,0\n2,1.5,0\n",
        "nodeid,name,room,bias\n1,gate,yard,0.5\n2,oak,007,\n",
        "station,lat,lon\na,48.1,-4.5\nb,48.2,-4.4\nc,0,0\n",
        "epoch,id,channel,temp\n65535,1,1,2 °C\n0,1,2,3 °C\n",
        "id,date,EST/EDT,t\n1,24.11.02,11:00 p. m.,1\n1,24.11.03,1:00a,2\n1,24.11.03,1:00a,3\n1,70.01.01,0:00,4\n",
        ",,,,,,In,Out\nid,YY,MM,DD,hh,,t,t\n1,24,10,27,2,+02:00,'-1,2\n",
        r#"{"time":1710410400,"id":"a","data":{"temp":1.5,"on":true},"rx":[1]}
           {"time":1710410460,"id":"b","data":{"temp":null}}"#,
        r#"{"type":"FeatureCollection","features":[{"type":"Feature","id":1,"properties":{"room":"a"},
            "geometry":{"type":"Point","coordinates":[-4.5,48.1]}}]}"#,
        "<?xml version='1.0'?><gpx><wpt lat='48.1' lon='-4.5'><ele>9</ele><name><![CDATA[a]]></name></wpt></gpx>",
        KML,
        SHEET,
    ];
    let wide = format!("\u{feff}{}", texts[0]).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let archives = [workbook(SHEET.as_bytes()), zipped([("doc.kml", KML.as_bytes())])];
    texts.map(Vec::from).into_iter().chain([wide]).chain(archives).collect()
}
