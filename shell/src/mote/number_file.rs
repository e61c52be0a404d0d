//! Finding the one number in a sensor's file.

use crc::{CRC_8_MAXIM_DOW, Crc};
use motesql_input::parse_number;
use motesql_runtime::Measurement;

/// What a DS18B20 holds until its first measurement, with the byte that tells it from a real 85 °C.
const POWER_ON_TEMPERATURE: [u8; 2] = [0x50, 0x05];
const POWER_ON_REMAINDER: u8 = 0x0c;

/// The number in `text`, or in its `field`, counted from 1. Otherwise, why there is none.
pub(super) fn number_in(text: &str, field: Option<usize>) -> Result<Measurement, String> {
    if field.is_none() && text.contains(" : crc=") {
        return one_wire_temperature(text);
    }
    let mut words = text.split_whitespace().skip(field.map_or(0, |field| field - 1));
    let word = words.next().ok_or("it has no number there")?;
    let number = parse_number(word).ok_or_else(|| format!("`{word}` is not a number"))?;
    // A unit may follow.
    if field.is_none() && words.any(|word| word.contains(|letter: char| letter.is_ascii_digit())) {
        return Err("it has more than one number; pick one with field=N".into());
    }
    Ok(number)
}

/// The degrees in Linux's `w1_slave`, whose lines each begin with the sensor's nine bytes:
///
/// ```text
/// 72 01 4b 46 7f ff 0e 10 57 : crc=57 YES
/// 72 01 4b 46 7f ff 0e 10 57 t=23125
/// ```
fn one_wire_temperature(text: &str) -> Result<Measurement, String> {
    let words = text.split_whitespace().map_while(|word| u8::from_str_radix(word, 16).ok());
    let bytes: [u8; 9] = Vec::from_iter(words).try_into().map_err(|_| "it is cut short")?;
    let is_vouched_for = text.split_whitespace().any(|word| word == "YES");
    // Zeros, from a line that is held low, have the right checksum.
    if !is_vouched_for || Crc::<u8>::new(&CRC_8_MAXIM_DOW).checksum(&bytes) != 0 || bytes == [0; 9]
    {
        return Err("the sensor's answer was damaged on its wire".into());
    }
    if bytes[..2] == POWER_ON_TEMPERATURE && bytes[6] == POWER_ON_REMAINDER {
        return Err("the sensor has lost its power, and has not measured".into());
    }
    let units = text.split_once("t=").and_then(|(_, rest)| rest.trim().parse().ok());
    Ok(Measurement { units: units.ok_or("it is cut short")?, decimals: 3 })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn thousandths(text: &str, field: Option<usize>) -> Result<i64, String> {
        number_in(text, field).map(|number| number.at(3).unwrap())
    }

    fn w1_slave(bytes: &str, verdict: &str, value: &str) -> String {
        format!("{bytes} : crc={} {verdict}\n{bytes} t={value}\n", &bytes[24..])
    }

    #[test]
    fn a_ds18b20_gives_degrees_only_for_a_sound_measurement() {
        let good = "72 01 4b 46 7f ff 0e 10 57";
        assert_eq!(thousandths(&w1_slave(good, "YES", "23125"), None), Ok(23_125));
        assert_eq!(
            thousandths(&w1_slave(good, "YES", "-1250").replace('\n', "\r\n"), None),
            Ok(-1250)
        );
        for (bytes, verdict, value, cause) in [
            (good, "NO", "23125", "damaged"),
            ("73 01 4b 46 7f ff 0e 10 57", "YES", "23187", "damaged"),
            ("00 00 00 00 00 00 00 00 00", "YES", "0", "damaged"),
            ("50 05 4b 46 7f ff 0c 10 1c", "YES", "85000", "lost its power"),
            (good, "YES", "", "cut short"),
        ] {
            let error = thousandths(&w1_slave(bytes, verdict, value), None).unwrap_err();
            assert!(error.contains(cause), "{bytes} {verdict}: {error}");
        }
    }

    #[test]
    fn any_other_file_has_one_number_unless_a_field_is_picked() {
        assert_eq!(thousandths(" 21.5 °C\n", None), Ok(21_500));
        for several in ["72 01 4b 46", "2026 12 25 21.5", "21.5\n22.0\n", "1 234"] {
            assert!(thousandths(several, None).unwrap_err().contains("field=N"), "{several}");
        }
        assert_eq!(thousandths("0.52 0.58 0.59 1/345 99", Some(2)), Ok(580));
        assert!(thousandths("0.52", Some(2)).is_err() && thousandths("", None).is_err());
    }
}
