//! Latitudes and longitudes, and laying them out on a plane.

use crate::number::Number;

pub(super) const NO_FIX: &str =
    "is at latitude and longitude 0, as a receiver without a fix reports";

/// Sites within so many degrees of each other may be of one deployment.
const NEAR_DEGREES: f64 = 1.0;

/// The Earth's mean radius in metres.
const RADIUS: f64 = 6_371_008.8;

/// Latitude or longitude.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub what: &'static str,
    pub most: f64,
    /// The letters of the positive and the negative half.
    halves: [char; 2],
}

pub(super) const AXES: [Axis; 2] = [
    Axis { what: "a latitude in degrees", most: 90.0, halves: ['N', 'S'] },
    // Some count longitudes eastwards all the way round.
    Axis { what: "a longitude in degrees", most: 360.0, halves: ['E', 'W'] },
];

impl Axis {
    /// Whether a heading's `unit`, such as `°w`, has degrees count towards the negative half.
    pub fn is_reversed_by(self, unit: &str) -> bool {
        let last = unit.rsplit(['°', ' ', '_']).next().unwrap_or(unit).to_uppercase();
        ["S", "SOUTH", "W", "WEST"].contains(&&*last) && last.starts_with(self.halves[1])
    }

    /// Reads an angle such as `48°51'18"N`, `N 48 51.3` or `-3.5°`.
    pub fn degrees(self, text: &str) -> Option<f64> {
        let text = text.to_uppercase().replace(',', ".").replace('−', "-");
        let half = text.chars().find(|c| self.halves.contains(c));
        let bare =
            text.strip_prefix(self.halves).or(text.strip_suffix(self.halves)).unwrap_or(&text);
        let (is_signed, bare) =
            (bare.starts_with('-'), bare.strip_prefix(['-', '+']).unwrap_or(bare));
        let parts: Vec<_> =
            bare.split(|c| "°º'′’\"″”: ".contains(c)).filter(|part| !part.is_empty()).collect();
        if !(1..=3).contains(&parts.len()) || is_signed && half.is_some() {
            return None;
        }
        let mut degrees = 0.0;
        for (index, part) in parts.iter().enumerate() {
            let is_last = index + 1 == parts.len();
            let is_plain = part.chars().all(|c| c.is_ascii_digit() || c == '.' && is_last);
            let size = part
                .parse::<f64>()
                .ok()
                .filter(|&size| is_plain && (index == 0 || size <= 60.0))?;
            degrees += size / 60f64.powi(index as i32);
        }
        Some(if is_signed || half == Some(self.halves[1]) { -degrees } else { degrees })
    }
}

pub(super) fn is_origin(site: &[Number; 2]) -> bool {
    site.iter().all(|angle| angle.units == 0)
}

/// Which of `sites` are at 0, 0 while all others are far from there.
pub(super) fn without_fix(sites: &[[Number; 2]]) -> Vec<usize> {
    let (at_origin, others): (Vec<_>, Vec<_>) =
        (0..sites.len()).partition(|&site| is_origin(&sites[site]));
    let is_far =
        |&site: &usize| sites[site].iter().any(|angle| angle.to_f64().abs() > NEAR_DEGREES);
    if !others.is_empty() && others.iter().all(is_far) { at_origin } else { Vec::new() }
}

/// The one of `sites` that lies farthest from the others, if that is out of all proportion, as when
/// its sign is lost or its coordinates are swapped.
pub(super) fn outlier(sites: &[[Number; 2]]) -> Option<usize> {
    let median = |mut numbers: Vec<f64>| {
        numbers.sort_by(f64::total_cmp);
        numbers.get(numbers.len() / 2).copied().filter(|_| numbers.len() > 2)
    };
    let [north, east] =
        [0, 1].map(|axis| median(sites.iter().map(|site| site[axis].to_f64()).collect()));
    let (north, east) = (north?, east?);
    let distances = Vec::from_iter(sites.iter().map(|[latitude, longitude]| {
        (latitude.to_f64() - north)
            .hypot((longitude.to_f64() - east + 180.0).rem_euclid(360.0) - 180.0)
    }));
    let farthest = (0..sites.len()).max_by(|&a, &b| distances[a].total_cmp(&distances[b]))?;
    (distances[farthest] > NEAR_DEGREES.max(100.0 * median(distances.clone())?)).then_some(farthest)
}

/// The metres east and north of their centre at which `sites` of latitude and longitude lie. The
/// projection is azimuthal equidistant, which has no trouble with a pole or the date line.
pub(super) fn project(sites: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let sum = sites.iter().map(|&site| frame_at(site)[0]);
    let [x, y, z] = sum.fold([0.0; 3], |sum, up| [0, 1, 2].map(|axis| sum[axis] + up[axis]));
    let centre = frame_at([z.atan2(x.hypot(y)), y.atan2(x)].map(f64::to_degrees));
    let place = |&site: &[f64; 2]| {
        let [up, east, north] = centre.map(|direction| dot(direction, frame_at(site)[0]));
        let (distance, bearing) = (RADIUS * east.hypot(north).atan2(up), north.atan2(east));
        [distance * bearing.cos(), distance * bearing.sin()]
    };
    sites.iter().map(place).collect()
}

/// The directions up, east and north at a site.
fn frame_at(site: [f64; 2]) -> [[f64; 3]; 3] {
    let [(sin_lat, cos_lat), (sin_lon, cos_lon)] = site.map(|angle| angle.to_radians().sin_cos());
    [
        [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        [-sin_lon, cos_lon, 0.0],
        [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn angles_have_minutes_seconds_and_a_half_of_the_globe() {
        for text in ["3°30'00W", "3° 30′ 0″ w", "W 3 30", "-3,5°", "3.5W", "-3:30"] {
            assert_eq!(AXES[1].degrees(text), Some(-3.5), "{text}");
        }
        for text in ["3°30'N", "-3°30'W", "3°75'E", "3.5°30'", "W", "1 2 3 4"] {
            assert_eq!(AXES[1].degrees(text), None, "{text}");
        }
    }

    #[test]
    fn distances_hold_within_500_km_of_the_centre() {
        let haversine = |a: [f64; 2], b: [f64; 2]| {
            let half = |axis: usize| ((a[axis] - b[axis]).to_radians() / 2.0).sin().powi(2);
            let across = a[0].to_radians().cos() * b[0].to_radians().cos();
            2.0 * RADIUS * (half(0) + across * half(1)).sqrt().asin()
        };
        let brittany =
            [[44.0, -3.0], [44.0, -3.01], [52.0, -3.0], [52.0, -2.0], [48.0, 3.0], [48.0, -9.0]];
        let date_line = [[-17.0, 179.9], [-17.1, -179.9], [-16.0, 181.0]];
        let pole = [[-89.0, 0.0], [-89.0, 120.0], [-88.0, -120.0]];
        for sites in [&brittany[..], &date_line, &pole] {
            let points = project(sites);
            for (a, b) in (0..sites.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let flat = (points[a][0] - points[b][0]).hypot(points[a][1] - points[b][1]);
                assert!((flat / haversine(sites[a], sites[b]) - 1.0).abs() < 0.0011, "{a} {b}");
            }
        }
    }
}
