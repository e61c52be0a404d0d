//! What a column can be for, and the headings by which that is known.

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
}

impl Role {
    #[rustfmt::skip]
    pub const ALL: [Self; 16] = [
        Self::Mote, Self::Time, Self::Date, Self::Epoch, Self::Variable, Self::Value,
        Self::X, Self::Y, Self::Latitude, Self::Longitude,
        Self::Sender, Self::Receiver, Self::Delivery, Self::Gain, Self::Rssi, Self::Channel,
    ];

    /// The role's name in `--column` and `inspect`.
    pub fn word(self) -> &'static str {
        match self {
            Self::Mote => "mote",
            _ => self.headings()[0],
        }
    }

    /// Likeliest first, and without underscores.
    #[rustfmt::skip]
    pub fn headings(self) -> &'static [&'static str] {
        match self {
            Self::Mote => &[
                "nodeid", "moteid", "node", "mote", "stationid", "station", "sensorid", "id", "sensor",
                "deviceid", "device", "deveui", "loggerid", "logger", "siteid", "locationid", "numersta",
                "numero", "nodename", "motename", "stationname", "sensorname", "devicename", "serial",
                "serialnumber", "mac", "site", "location", "name", "nom", "capteur", "estacion",
            ],
            Self::Time => &[
                "time", "timestamp", "datetime", "ts", "timeutc", "timestamputc", "datetimeutc", "utc",
                "utctime", "localtime", "unixtime", "unixtimestamp", "epochtime", "createdat", "times",
                "timems", "timestampms", "zeit", "uhrzeit", "zeitstempel", "heure", "horodatage", "hora",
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
        }
    }
}
