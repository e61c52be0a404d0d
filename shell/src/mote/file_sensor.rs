//! A sensor that is a number in a file, as drivers offer them under `/sys`.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::str::FromStr;

use encoding_rs_io::DecodeReaderBytesBuilder;
use motesql_input::{SensorInfo, parse_number};
use motesql_planner::Decimal;
use motesql_runtime::Measurement;

use super::number_file::number_in;

/// The number is looked for in this much of the file.
const HEAD_BYTES: u64 = 1024;

/// Written `NAME=FILE[,scale=X][,decimals=N][,min=X][,max=X][,field=N]`.
#[derive(Clone, Debug)]
pub(super) struct FileSensor {
    pub info: SensorInfo,
    path: PathBuf,
    scale: Measurement,
    /// Which of its words is the number, counted from 1, if it has several.
    field: Option<usize>,
}

impl FromStr for FileSensor {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, mut path) = text.split_once('=').ok_or("expected NAME=FILE")?;
        let [mut scale, mut decimals, mut min, mut max] = ["1", "3", "-1000000", "1000000"];
        let mut field = "";
        // From the end, since a path can hold commas.
        while let Some((before, (key, value))) =
            path.rsplit_once(',').and_then(|(before, last)| Some((before, last.split_once('=')?)))
        {
            *match key.trim() {
                "scale" => &mut scale,
                "decimals" => &mut decimals,
                "min" => &mut min,
                "max" => &mut max,
                "field" => &mut field,
                _ => return Err(format!("`{key}` is not scale, decimals, min, max or field")),
            } = value.trim();
            path = before;
        }
        let decimals =
            decimals.parse().map_err(|_| format!("`{decimals}` is not a number of decimals"))?;
        let field = match field.parse() {
            Ok(field @ 1..) => Some(field),
            // The kernel's files of several numbers, such as the load's, begin with the main one.
            _ if field.is_empty() => path.starts_with("/proc/").then_some(1),
            _ => return Err(format!("`{field}` is not a field, counted from 1")),
        };
        Ok(Self {
            field,
            info: SensorInfo::declared(name, decimals, min, max)?,
            path: path.into(),
            scale: parse_number(scale)
                .filter(|scale| scale.units != 0)
                .ok_or_else(|| format!("the scale, {scale}, is not a number other than 0"))?,
        })
    }
}

impl FileSensor {
    /// The start of the file, or why it cannot be had.
    pub fn text(&self) -> Result<String, String> {
        let mut head = Vec::new();
        File::open(&self.path)
            .map(|file| DecodeReaderBytesBuilder::new().strip_bom(true).build(file))
            .and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head))
            .map_err(|error| format!("{}: {error}", self.path.display()))?;
        Ok(String::from_utf8_lossy(&head).into())
    }

    /// The reading, or why there is none.
    pub fn read(&self) -> Result<Measurement, String> {
        let (text, path) = (self.text()?, self.path.display());
        let raw = number_in(&text, self.field).map_err(|cause| format!("{path}: {cause}"))?;
        let SensorInfo { decimals, min, max, .. } = self.info;
        let scaled = raw.units.checked_mul(self.scale.units).and_then(|units| {
            Measurement { units, decimals: raw.decimals + self.scale.decimals }.at(decimals)
        });
        let units = scaled.filter(|units| (min..=max).contains(units)).ok_or_else(|| {
            let [min, max] = [min, max].map(|end| Decimal::new(end, decimals));
            let raw = Decimal::new(raw.units, raw.decimals);
            format!("{path}: {raw}, once scaled, is not between {min} and {max}")
        })?;
        Ok(Measurement { units, decimals })
    }
}
