//! The options that say how to read users' files.

use clap::Args;
use motesql_input::{
    ColumnChoice, DateOrder, DecimalMark, Encoding, ReadOptions, TableShape, TimeUnit, TimeZone,
};

#[derive(Debug, Args)]
#[command(next_help_heading = "Reading files")]
pub(crate) struct FileOptions {
    /// What else stands for a gap, as in -9999,ERR; a number's decimals follow a point [always:
    /// an empty cell, NA, NaN, null, mq and the like]
    #[arg(long, value_name = "VALUES", value_delimiter = ',', allow_hyphen_values = true)]
    missing: Vec<String>,

    /// Which column is which, as in mote=Serial or mote=id+channel; repeatable. The roles are mote,
    /// time, date, epoch, variable, value, x, y, lat, lon, src, dst, pdr, gain, rssi, channel, skip
    /// and keep
    #[arg(long, value_name = "ROLE=HEADING")]
    column: Vec<ColumnChoice>,

    /// For readings without a mote column: `wide` if each column is a mote, or `per-file` if each
    /// file is
    #[arg(long)]
    layout: Option<TableShape>,

    /// The order in dates such as 03/04/2024: dmy, mdy or ymd [default: as the rows show]
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,

    /// What times that are numbers count: ns, us, ms, s, min, h, days or spreadsheet [default: by
    /// their heading and size]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<TimeUnit>,

    /// The zone of times that give none, as in Europe/Berlin, EST or -05:00 [default: they stay as
    /// written]
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    time_zone: Option<TimeZone>,

    /// The mark before decimals: point or comma [default: as the numbers show]
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,

    /// The encoding of text that is not Unicode, as in shift_jis [default: windows-1252]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<Encoding>,
}

impl FileOptions {
    pub fn reading(&self, channel: Option<u32>) -> ReadOptions {
        ReadOptions {
            missing: self.missing.clone(),
            columns: self.column.clone(),
            shape: self.layout,
            date_order: self.date_order,
            time_unit: self.time_unit,
            time_zone: self.time_zone.clone(),
            decimal: self.decimal,
            encoding: self.encoding,
            channel,
        }
    }
}
