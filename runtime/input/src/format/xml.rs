//! The waypoints of GPX and the placemarks of KML, and telling them from other XML.

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::grid::{Format, number_cell};
use super::keyed::{Field, KeyedRows, NO_POINT};
use super::{Decoded, LineCounter};
use crate::context::{Location, quoted};
use crate::limits::NESTING_DEPTH;
use crate::{InputError, ReadContext};

/// Whether `text` begins as XML does. A heading may stand in angle brackets too, as in `<DATE>`, and
/// a title in tags.
pub(super) fn begins(text: &str) -> bool {
    let has = |signs: &[&str]| signs.iter().any(|sign| text.contains(sign));
    let tagged = text.lines().filter(|line| line.contains('<')).count();
    text.starts_with('<')
        && (has(&["<?", "<!", "xmlns", "<gpx", "<kml"])
            || has(&["</", "/>"]) && 2 * tagged > text.lines().count())
}

pub(super) fn decode<'a>(
    text: &str,
    start: &Location,
    reader: &mut ReadContext<'_>,
) -> Result<Decoded<'a>, InputError> {
    let (mut xml, mut lines) = (Reader::from_str(text), LineCounter::new(text, start));
    xml.config_mut().expand_empty_elements = true;
    let (mut open, mut contents) = (Vec::<BytesStart<'_>>::new(), String::new());
    let mut points: Option<Points> = None;
    loop {
        let event = xml.read_event();
        let offset = if event.is_ok() { xml.buffer_position() } else { xml.error_position() };
        let place = lines.place_of(offset as usize);
        match (event, &mut points) {
            (Ok(Event::Start(_)), _) if open.len() == NESTING_DEPTH => {
                return Err(
                    place.error(format!("XML is nested deeper than the limit of {NESTING_DEPTH}"))
                );
            }
            (Ok(Event::Start(root)), None) => {
                let format = match root.local_name().as_ref() {
                    "gpx" => Format::Gpx,
                    "kml" => Format::Kml,
                    other => {
                        let what = format!(
                            "this is XML with the root element {}, and neither GPX nor KML; save it as CSV",
                            quoted(other)
                        );
                        return Ok(Decoded::Other(place, what));
                    }
                };
                points =
                    Some(Points { format, records: KeyedRows::new(format, start), point: None });
                open.push(root);
            }
            (Ok(Event::Start(element)), Some(points)) => {
                points.enter(&element, place);
                open.push(element);
                contents.clear();
            }
            (Ok(Event::End(_)), Some(points)) => {
                points.leave(&open, contents.trim(), reader)?;
                open.pop();
                contents.clear();
            }
            (Ok(Event::Text(text)), _) => contents.push_str(&text.xml10_content()),
            (Ok(Event::CData(text)), _) => contents.push_str(&text.xml10_content()),
            // An entity that the document defines is not expanded, since it could be of any size.
            (Ok(Event::GeneralRef(name)), _) => match name.resolve_char_ref() {
                Ok(Some(c)) => contents.push(c),
                _ => contents
                    .push_str(resolve_predefined_entity(&name).unwrap_or(&format!("&{};", &*name))),
            },
            (Ok(Event::Eof), _) => {
                return match points.filter(|_| open.is_empty()) {
                    Some(Points { format: Format::Gpx, records, .. }) => {
                        records.finish("waypoints")
                    }
                    Some(Points { records, .. }) => records.finish("points"),
                    None => Ok(Decoded::Other(place, "this is XML that is cut short".into())),
                };
            }
            (Ok(_), _) => {}
            (Err(error), _) => {
                let cause = motesql_query::printable(&error.to_string());
                return Ok(Decoded::Other(
                    place,
                    format!("this is XML that cannot be read: {cause}"),
                ));
            }
        }
    }
}

struct Points {
    format: Format,
    records: KeyedRows,
    /// The one whose element is open.
    point: Option<Point>,
}

struct Point {
    place: Location,
    /// The latitude and the longitude.
    coordinates: Option<[String; 2]>,
    fields: Vec<Field>,
}

impl Points {
    fn is_point(&self, element: &BytesStart<'_>) -> bool {
        element.local_name().as_ref()
            == if self.format == Format::Gpx { "wpt" } else { "Placemark" }
    }

    fn enter(&mut self, element: &BytesStart<'_>, place: Location) {
        if self.is_point(element) {
            let coordinates = attribute(element, "lat").zip(attribute(element, "lon"));
            self.point =
                Some(Point { place, coordinates: coordinates.map(Into::into), fields: Vec::new() });
        }
    }

    /// Takes note of the last of the `open` elements, which ends with those `contents`.
    fn leave(
        &mut self,
        open: &[BytesStart<'_>],
        contents: &str,
        reader: &mut ReadContext<'_>,
    ) -> Result<(), InputError> {
        let [.., parent, element] = open else { return Ok(()) };
        let (ends_point, is_child) = (self.is_point(element), self.is_point(parent));
        if let Some(Point { place, coordinates, fields }) = self.point.take_if(|_| ends_point) {
            match coordinates {
                Some([latitude, longitude]) => {
                    self.records.add_point([&latitude, &longitude], fields, &place, reader)?;
                }
                None => reader.leave_out(&place, NO_POINT),
            }
        }
        let Some(point) = &mut self.point else { return Ok(()) };
        let key = match (parent.local_name().as_ref(), element.local_name().as_ref()) {
            ("Point", "coordinates") => {
                let mut numbers = contents.split(',').map(String::from);
                let (longitude, latitude) = (numbers.next(), numbers.next());
                point.coordinates = latitude.zip(longitude).map(Into::into);
                None
            }
            ("Data", "value") => attribute(parent, "name"),
            (_, "SimpleData") => attribute(element, "name"),
            (_, "name") if is_child => Some("name".into()),
            (_, "desc" | "description") if is_child => Some("description".into()),
            (_, "ele") if is_child => Some("elevation".into()),
            _ => None,
        };
        let is_name = key.as_deref() == Some("name");
        let value =
            || if is_name { contents.into() } else { number_cell(contents, reader.options) };
        point.fields.extend(key.filter(|_| !contents.is_empty()).map(|key| (key, value())));
        Ok(())
    }
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let attribute = element.try_get_attribute(name).ok()??;
    attribute.normalized_value(XmlVersion::Implicit1_0).ok().map(Into::into)
}
