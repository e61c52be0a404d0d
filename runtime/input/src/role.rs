//! What a column can be for, and the headings by which that is known.

use motesql_query::Heading;

/// What a column is for, if it is no attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Mote,
    Time,
    Date,
    Epoch,
    Variable,
    Value,
    X,
    Y,
    Latitude,
    Longitude,
    Sender,
    Receiver,
    Delivery,
    Gain,
    Rssi,
    Channel,
    /// None at all, as the user says.
    Skip,
    /// An attribute or a mote of its own, though its heading gives the name of an earlier one.
    Keep,
}

impl Role {
    #[rustfmt::skip]
    pub const ALL: [Self; 18] = [
        Self::Mote, Self::Time, Self::Date, Self::Epoch, Self::Variable, Self::Value,
        Self::X, Self::Y, Self::Latitude, Self::Longitude,
        Self::Sender, Self::Receiver, Self::Delivery, Self::Gain, Self::Rssi, Self::Channel,
        Self::Skip, Self::Keep,
    ];

    /// The role's name in `--column` and `inspect`.
    pub fn word(self) -> &'static str {
        match self {
            Self::Mote => "mote",
            Self::Skip => "skip",
            Self::Keep => "keep",
            _ => self.headings()[0],
        }
    }

    /// Whether it says what a column holds, and not just whether to read it.
    pub fn is_meaning(self) -> bool {
        !matches!(self, Self::Skip | Self::Keep)
    }

    /// The lower, the likelier it is that `heading` means this role.
    pub fn rank(self, heading: &Heading) -> Option<usize> {
        let letters = heading.name.bytes().filter(|&byte| byte != b'_');
        self.headings().iter().position(|known| known.bytes().eq(letters.clone()))
    }

    /// Likeliest first, and without underscores.
    #[rustfmt::skip]
    pub fn headings(self) -> &'static [&'static str] {
        match self {
            Self::Mote => &[
                "nodeid", "moteid", "node", "mote", "stationid", "station", "sensorid", "id", "sensor",
                "deviceid", "device", "deveui", "loggerid", "logger", "siteid", "locationid", "numersta",
                "numero", "nodename", "motename", "stationname", "sensorname", "devicename", "serial",
                "serialnumber", "mac", "site", "location", "name", "nom", "capteur", "estacion", "entityid",
                "macaddress", "macaddr", "deviceeui", "devid", "devaddr", "eui", "ieeeaddress", "serialno",
            ],
            Self::Time => &[
                "time", "timestamp", "datetime", "ts", "timeutc", "timestamputc", "datetimeutc", "utc",
                "utctime", "localtime", "unixtime", "unixtimestamp", "epochtime", "createdat", "times",
                "timems", "timestampms", "zeit", "uhrzeit", "zeitstempel", "heure", "horodatage", "hora",
                "lastchanged", "receivedat", "timestamps",
            ],
            Self::Date => &["date", "datum", "fecha"],
            Self::Epoch => &["epoch"],
            Self::Variable => &[
                "variable", "attribute", "parameter", "metric", "field", "quantity", "measurement",
                "property", "sensortype", "type", "sensor", "key", "name",
            ],
            Self::Value => &["value", "reading", "val", "valeur", "wert", "valor"],
            Self::X => &["x", "xm", "posx", "xpos", "easting"],
            Self::Y => &["y", "ym", "posy", "ypos", "northing"],
            Self::Latitude => &["lat", "latitude", "latitud", "breite"],
            Self::Longitude => &["lon", "longitude", "lng", "long", "longitud", "lange"],
            Self::Sender => &["src", "source", "sender", "from", "tx"],
            Self::Receiver => &["dst", "destination", "receiver", "to", "dest", "target", "rx"],
            Self::Delivery => &["pdr", "prr", "probability", "deliveryratio", "delivery"],
            Self::Gain => &["gain"],
            Self::Rssi => &["rssi", "meanrssi", "avgrssi", "rssimean", "rssiavg", "rssidbm", "rss"],
            Self::Channel => &["channel"],
            Self::Skip | Self::Keep => &[],
        }
    }
}
