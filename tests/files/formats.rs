//! JSON Lines, workbooks and maps, and the XML and JSON that are none of those.

use std::io::{Cursor, Write};

use serde_json::json;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{ask, assert_told, gzipped, read, values};
use crate::harness::Folder;

pub(super) fn zipped(entries: &[(String, String)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in entries {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(contents.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// An xlsx of sheets that are given as CSV. A number after `@` has the style of a date.
pub(super) fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let cell = |text: &str| match text.strip_prefix('@') {
        Some(days) => format!("<c s='1'><v>{days}</v></c>"),
        None if text.is_empty() => "<c/>".into(),
        None if text.parse::<f64>().is_ok() => format!("<c><v>{text}</v></c>"),
        None => format!("<c t='inlineStr'><is><t>{text}</t></is></c>"),
    };
    let row = |line: &str| format!("<row>{}</row>", String::from_iter(line.split(',').map(cell)));
    let link = |id: usize, kind: &str, target: &str| {
        let kind =
            format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!("<Relationship Id='r{id}' Type='{kind}' Target='{target}'/>")
    };
    let (mut entries, mut list, mut links) = (Vec::new(), String::new(), String::new());
    for (id, (name, csv)) in sheets.iter().enumerate() {
        let (path, rows) =
            (format!("worksheets/{id}.xml"), String::from_iter(csv.lines().map(row)));
        list += &format!("<sheet name='{name}' r:id='r{id}'/>");
        links += &link(id, "worksheet", &path);
        entries.push((
            format!("xl/{path}"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    let styles =
        "<styleSheet><cellXfs><xf numFmtId='0'/><xf numFmtId='22'/></cellXfs></styleSheet>";
    let others = [
        (
            "_rels/.rels",
            format!(
                "<Relationships>{}</Relationships>",
                link(0, "officeDocument", "xl/workbook.xml")
            ),
        ),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>")),
        ("xl/workbook.xml", format!("<workbook><sheets>{list}</sheets></workbook>")),
        ("xl/styles.xml", styles.into()),
    ];
    entries.extend(others.map(|(name, contents)| (name.into(), contents)));
    zipped(&entries)
}

#[test]
fn json_lines_and_a_workbook_read_as_the_same_table_in_csv() {
    let sql = "SELECT nodeid, temp, rh EPOCH DURATION 1h";
    let rows = |contents: Vec<u8>, options: &str| {
        ask(&Folder::new().with("r", contents), &format!("--readings r {options}"), sql).rows()
    };
    let csv = "time,id,temp,rh\n2024-03-14 00:00,a,-1.125,\n2024-03-14 01:00,b,20,55.5\n";
    let lines = r#"{"time": "2024-03-14 00:00", "id": "a", "data": {"temp": -1.125, "rh": null}}

                   {"data": {"rh": 55.5, "temp": "20"}, "id": "b", "time": "2024-03-14 01:00"}"#;
    let from_python = lines.replace("null", "NaN");
    let dated = "Export\n\n,time,id,temp,rh\n,@45365,a,-1.125,\n,@45365.041666666664,b,20,55.5";
    let parted = "Date,Time,id,temp,rh\n@45365,@0,a,-1.125,\n@45365,@0.0416666667,b,20,55.5";
    let expected = rows(csv.into(), "");
    assert_eq!(expected[3]["values"], json!({"nodeid": "b", "temp": 20.0, "rh": 55.5}));
    for form in [
        lines.into(),
        from_python.into(),
        gzipped(format!("\u{feff}{}", lines.replace('\n', "\r\n"))),
        workbook(&[("Data", dated)]),
        workbook(&[("Empty", ""), ("Data", parted)]),
    ] {
        assert_eq!(rows(form.clone(), ""), expected);
        assert_eq!(rows(form, "--decimal comma"), expected);
    }
}

#[test]
fn what_json_lines_have_beside_their_values_is_told_of() {
    let file = "receiver 1.2\n{\"id\":1,\"in\":{\"t\":2},\"out\":{\"t\":3},\"on\":true,\"rx\":[1]}\n{\"id\":2}\n{\"id\":3}\n{\"id\":4,\"i";
    let run = read(
        file,
        "",
        "SELECT COUNT(*) AS n, SUM(in_t) AS a, SUM(out_t) AS b, SUM(\"on\") AS c ONCE",
    );
    assert_told(&run, "r:1: a line that is no whole object of JSON is left out (2 in all)");
    assert_told(&run, "r:2: an array is left out");
    assert_eq!(values(run), json!([{"n": 3, "a": 2, "b": 3, "c": 1}]));
    read("{\"id\":1,\"t\":2}\n\n{\"id\":2,\"t\":\"warm\"}\n", "", ".quit")
        .assert_fails(1, "r:3: `warm` is not a number");
}

#[test]
fn a_workbook_is_like_a_folder_of_its_sheets() {
    let site = workbook(&[
        ("Readings", "time,id,t\n@45365,1,5\n@45365,2,6"),
        ("Places", "id,x,y\n1,0,0\n2,3,0"),
        ("Links", "src,dst,pdr\n1,2,1\n2,1,1"),
        ("Rooms", "id,room\n1,hall\n2,loft"),
    ]);
    let folder = Folder::new().with("s", site);
    let sql = "SELECT t, x WHERE room = 'loft' ONCE";
    for options in ["--readings s --motes s", "--readings s/readings --motes s/Rooms"] {
        let run = ask(&folder, &format!("--positions s --links s {options}"), sql);
        assert_eq!(values(run), json!([{"t": 6, "x": 3}]));
    }
    ask(&folder, "--readings s/May", sql)
        .assert_fails(1, "there is no sheet `May`, but there are `Readings`");

    let [north, south] = [1, 2].map(|temp| format!("time,temp\n@45365,{temp}"));
    let motes = |sheets: &[(&str, &str)]| {
        values(ask(
            &Folder::new().with("shed.xlsx", workbook(sheets)),
            "--readings shed.xlsx",
            "SELECT nodeid ONCE",
        ))
    };
    assert_eq!(motes(&[("n", &north), ("s", &south)]), json!([{"nodeid": "n"}, {"nodeid": "s"}]));
    assert_eq!(
        motes(&[("Data", &north), ("Events", "#,time,Started\n1,@45365,Logged")]),
        json!([{"nodeid": "shed"}])
    );
}

#[test]
fn maps_give_positions_and_what_else_their_points_have() {
    let gpx = "<gpx><wpt lat='48.125' lon='-4.5'><name>a &amp; b</name><desc>gate</desc></wpt>\
               <wpt lon='-4.5' lat='48.126'><name>total</name></wpt><trk><name>walk</name></trk></gpx>";
    let kml = "<?xml version='1.0'?><kml><Folder><name>site</name>\
               <Placemark><name>a &amp; b</name><description><![CDATA[gate]]></description><Point><coordinates>\n-4.5,48.125,9\n</coordinates></Point></Placemark>\
               <Placemark><name>total</name><Point><coordinates>-4.5,48.126</coordinates></Point></Placemark>\
               <Placemark><name>fence</name><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark></Folder></kml>";
    let features = [(json!({"name": "a & b", "description": "gate"}), 48.125), (json!({"name": "total"}), 48.126)].map(|(properties, north)| {
        json!({"type": "Feature", "properties": properties, "geometry": {"type": "Point", "coordinates": [-4.5, north]}})
    });
    let place = |file: Vec<u8>| {
        let sql = "SELECT nodeid, latitude, longitude, description ONCE";
        ask(&Folder::new().with("p", file), "--positions p", sql)
    };
    let expected = values(place(
        "name,lat,lon,description\ntotal,48.126,-4.5,\na & b,48.125,-4.5,gate\n".into(),
    ));
    assert_eq!(
        expected[0],
        json!({"nodeid": "a & b", "latitude": 48.125, "longitude": -4.5, "description": "gate"})
    );
    for form in [
        gpx.into(),
        kml.into(),
        zipped(&[("doc.kml".into(), kml.into())]),
        format!("{:#}", json!({"type": "FeatureCollection", "features": features})).into(),
        format!("{}\n{}\n", features[0], features[1]).into(),
    ] {
        assert_eq!(values(place(form)), expected);
    }
    assert_told(&place(kml.into()), "p:3: a feature that is not a point is left out");
}

#[test]
fn other_xml_json_and_zip_are_refused_as_what_they_are() {
    let json = "r:1: this is JSON, but neither JSON Lines nor GeoJSON";
    for (file, cause) in [
        ("[{\"id\": 1, \"t\": 2}]".into(), json),
        ("[1, 2, 3]\n[4, 5, 6]\n".into(), json),
        ("{\n  \"id\": 1,\n  \"t\": 2\n}\n".into(), json),
        ("{\"feeds\": [{\"id\": 1}]}".into(), json),
        ("{\"id\": 1,\n".into(), "this is JSON that cannot be read"),
        (
            "<?xml version='1.0'?>\n<log><row id='1'/></log>".into(),
            "r:2: this is XML with the root element `log`",
        ),
        ("<gpx><trk/></gpx>".into(), "this is GPX without waypoints"),
        ("<kml><Placemark>".into(), "this is XML that is cut short"),
        (
            zipped(&[("r.csv".into(), "id\n1\n".into())]),
            "a zip archive that is neither xlsx nor KMZ",
        ),
        (
            workbook(&[("a", "id\n1")])[..400].into(),
            "a zip archive or a workbook that cannot be read",
        ),
    ] {
        let file: Vec<u8> = file;
        ask(&Folder::new().with("r", file), "--readings r", ".quit").assert_fails(1, cause);
    }
    for title in ["[Export]", "<b>Export</b>", "{\"by\": \"hand\"}"] {
        let run = read(&format!("{title}\nid,t\n1,2\n"), "", "SELECT t ONCE");
        assert_eq!(values(run), json!([{"t": 2}]), "{title}");
    }
}
