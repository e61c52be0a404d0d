//! Taking a written date and time apart, before it is known which number is the day.

use std::borrow::Cow;

use crate::DateOrder;

pub(super) const SECOND: i64 = 1_000_000;
pub(super) const DAY: i64 = 86_400 * SECOND;

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
    "november", "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// The words for AM and PM that spreadsheets and loggers write in various languages.
#[rustfmt::skip]
const HALVES: [[&str; 2]; 17] = [
    ["am", "pm"], ["a.m.", "p.m."], ["a. m.", "p. m."], ["a.m", "p.m"], ["vorm.", "nachm."],
    ["fm", "em"], ["ap.", "ip."], ["de.", "du."], ["dop.", "odp."], ["SA", "CH"], ["ÖÖ", "ÖS"],
    ["π.μ.", "μ.μ."], ["ص", "م"], ["午前", "午後"], ["上午", "下午"], ["오전", "오후"], ["a", "p"],
];

/// A date and a time as they are written.
#[derive(Clone, Copy)]
pub(crate) struct Written {
    pub date: Date,
    /// Microseconds from the date's start in UTC, which a zone can make negative.
    pub time: i64,
    pub has_zone: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Date {
    numbers: [i16; 3],
    /// If the form tells it.
    pub order: Option<DateOrder>,
    /// Dots are the mark of countries that put the day first.
    pub is_dotted: bool,
}

impl Date {
    /// The day's start in microseconds since 1970, if this is a date in that `order`.
    pub fn start(self, order: DateOrder) -> Option<i64> {
        let [year, month, day] = match (order, self.numbers) {
            (DateOrder::Dmy, [d, m, y])
            | (DateOrder::Mdy, [m, d, y])
            | (DateOrder::Ymd, [y, m, d]) => [y, m, d],
        };
        let year = match year {
            0..69 => year + 2000,
            69..100 => year + 1900,
            1600..2400 => year,
            _ => return None,
        };
        let date =
            jiff::civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        Some(date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs() * SECOND)
    }
}

impl Written {
    /// Reads a date with punctuation or a month's name, or one without that a time follows.
    pub fn parse(text: &str) -> Option<Self> {
        let text = with_plain_spaces(text);
        let mut text = Scanner(text.as_bytes());
        let date = text.date()?;
        text.word(b". ");
        text.skip(b" ,_Tt");
        let time = if text.0.is_empty() { 0 } else { text.clock()? };
        text.end(date, time)
    }

    /// Reads `YYYYMMDD`, and any of `hh`, `mm` and `ss` straight after it.
    pub fn compact(text: &str) -> Option<Self> {
        let mut text = Scanner(text.as_bytes());
        let date = text.compact_date()?;
        let time = if text.0.is_empty() { 0 } else { text.clock()? };
        text.end(date, time)
    }
}

/// Whether `text` is a time of day as in `10:00` or `10h00`, and with an offset or without.
pub(super) fn is_time_of_day(text: &str) -> bool {
    let text = with_plain_spaces(text);
    let mut scanner = Scanner(text.as_bytes());
    text.contains([':', 'h']) && scanner.clock().is_some() && scanner.zone().is_some()
}

/// Whether `text` is AM or PM in some language. A single letter may be anything.
pub(crate) fn is_half_of_day(text: &str) -> bool {
    let text = with_plain_spaces(text);
    let mut scanner = Scanner(text.as_bytes());
    text.len() > 1 && scanner.half().is_some() && scanner.0.is_empty()
}

/// The microseconds east of UTC that `text` gives, as `+01:00` or `UTC-5` do.
pub(super) fn offset_in(text: &str) -> Option<i64> {
    Scanner(text.as_bytes()).zone()?
}

/// Many systems put a no-break space before PM.
fn with_plain_spaces(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { text.into() } else { text.replace(char::is_whitespace, " ").into() }
}

/// The text that is left.
struct Scanner<'a>(&'a [u8]);

impl<'a> Scanner<'a> {
    fn end(mut self, date: Date, time: i64) -> Option<Written> {
        let offset = self.zone()?;
        Some(Written { date, time: time - offset.unwrap_or(0), has_zone: offset.is_some() })
    }

    fn date(&mut self) -> Option<Date> {
        if self.digits_ahead() == "YYYYMMDD".len() {
            return self
                .compact_date()
                .filter(|_| matches!(self.0, [b'T' | b't' | b' ' | b'_', ..]));
        }
        if self.name_among(&WEEKDAYS).is_some() {
            self.skip(b" ,.");
        }
        let (mut numbers, mut lengths, mut signs) = ([0; 3], [0; 3], [&b""[..]; 3]);
        for field in 0..3 {
            if field > 0 {
                signs[field] = Some(self.skip(b"-/. ,")).filter(|sign| !sign.is_empty())?;
            }
            lengths[field] = self.digits_ahead();
            numbers[field] = match lengths[field] {
                0 => self.name_among(&MONTHS)? as i16 + 1,
                length @ 1..=4 => self.number(length)? as i16,
                _ => return None,
            };
        }
        let is_punctuated = signs[1] == signs[2] && matches!(signs[1], b"-" | b"/" | b"." | b". ");
        let order = match lengths {
            [4, 0, 1 | 2] => Some(DateOrder::Ymd),
            [1 | 2, 0, 2 | 4] => Some(DateOrder::Dmy),
            [0, 1 | 2, 2 | 4] => Some(DateOrder::Mdy),
            [4, 1 | 2, 1 | 2] if is_punctuated => Some(DateOrder::Ymd),
            [1 | 2, 1 | 2, 2 | 4] if is_punctuated => None,
            _ => return None,
        };
        Some(Date { numbers, order, is_dotted: signs[1][0] == b'.' })
    }

    fn compact_date(&mut self) -> Option<Date> {
        let numbers =
            [self.number(4)?, self.number(2)?, self.number(2)?].map(|number| number as i16);
        Some(Date { numbers, order: Some(DateOrder::Ymd), is_dotted: false })
    }

    /// Microseconds since midnight.
    fn clock(&mut self) -> Option<i64> {
        // A letter before a number is likelier a label.
        let half = self.0.get(1).filter(|byte| !byte.is_ascii_digit()).and_then(|_| self.half());
        self.skip(b" ");
        let mut hour = self.one_or_two_digits()?;
        let is_dotted = self.0.first() == Some(&b'.');
        let mut sixtieths = || match self.0 {
            [b':', ..] => self.skip_one().one_or_two_digits(),
            [b'h', b'0'..=b'9', ..] => self.skip_one().number(2),
            [b'.', b'0'..=b'9', ..] if is_dotted => self.skip_one().number(2),
            [b'0'..=b'9', ..] => self.number(2),
            _ => Some(-1),
        };
        let (minute, second) = (sixtieths()?, sixtieths()?);
        let mut micros = 0;
        if second >= 0 && matches!(self.0, [b'.' | b',', b'0'..=b'9', ..]) {
            let digits = self.skip_one().take_while(u8::is_ascii_digit).iter();
            let padded = digits.chain(std::iter::repeat(&b'0')).take(6);
            micros = padded.fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
        }
        self.skip(b" ");
        if let Some(half) = half.or_else(|| self.half()) {
            hour = Some(hour).filter(|&hour| hour <= 12)? % 12 + 12 * half;
        }
        // A leap second counts as the one before it.
        let time = ((hour * 60 + minute.max(0)) * 60 + second.clamp(0, 59)) * SECOND + micros;
        (minute < 60 && second <= 60 && time <= DAY).then_some(time)
    }

    /// 0 if the word for AM comes next, and 1 for PM.
    fn half(&mut self) -> Option<i64> {
        self.0.first().filter(|byte| !byte.is_ascii_digit() && !b"+-Z".contains(byte))?;
        let (half, rest) =
            HALVES.iter().flat_map(|words| (0..).zip(words)).find_map(|(half, word)| {
                let mut rest = Scanner(self.0);
                let is_whole = rest.word(word.as_bytes())
                    && !rest.0.first().is_some_and(u8::is_ascii_alphabetic);
                is_whole.then_some((half, rest))
            })?;
        *self = rest;
        Some(half)
    }

    /// The offset from UTC, if any, which must end the text.
    fn zone(&mut self) -> Option<Option<i64>> {
        self.skip(b" ");
        let mut offset = (self.word(b"z") || self.word(b"utc") || self.word(b"gmt")).then_some(0);
        if let [sign @ (b'+' | b'-'), ..] = *self.0 {
            let hours = self.skip_one().one_or_two_digits()?;
            self.skip(b":");
            let minutes = if self.digits_ahead() > 0 { self.number(2)? } else { 0 };
            let size =
                (hours < 24 && minutes < 60).then_some((hours * 60 + minutes) * 60 * SECOND)?;
            offset = Some(if sign == b'-' { -size } else { size });
        }
        // After an offset, a zone's name adds nothing.
        let is_name = matches!(self.0, [b'[', .., b']'] | [b' ', b'A'..=b'Z', .., b'A'..=b'Z']);
        (self.0.is_empty() || offset.is_some() && is_name).then_some(offset)
    }

    /// Which of `names` comes next, in full or cut to three letters or more.
    fn name_among(&mut self, names: &[&str]) -> Option<usize> {
        let word = Scanner(self.0).take_while(u8::is_ascii_alphabetic);
        let begins = |name: &&str| {
            name.as_bytes()
                .get(..word.len().max(3))
                .is_some_and(|start| start.eq_ignore_ascii_case(word))
        };
        names.iter().position(begins).inspect(|_| self.0 = &self.0[word.len()..])
    }

    fn word(&mut self, word: &[u8]) -> bool {
        let found = self.0.get(..word.len()).is_some_and(|next| next.eq_ignore_ascii_case(word));
        self.0 = &self.0[if found { word.len() } else { 0 }..];
        found
    }

    fn number(&mut self, length: usize) -> Option<i64> {
        let (digits, rest) = self.0.split_at_checked(length)?;
        self.0 = rest;
        digits.iter().try_fold(0, |sum, digit| {
            digit.is_ascii_digit().then(|| sum * 10 + i64::from(digit - b'0'))
        })
    }

    fn one_or_two_digits(&mut self) -> Option<i64> {
        self.number(self.digits_ahead().clamp(1, 2))
    }

    fn digits_ahead(&self) -> usize {
        self.0.iter().take_while(|byte| byte.is_ascii_digit()).count()
    }

    fn skip_one(&mut self) -> &mut Self {
        self.0 = &self.0[1..];
        self
    }

    fn skip(&mut self, signs: &[u8]) -> &'a [u8] {
        self.take_while(|byte| signs.iter().any(|sign| sign == byte))
    }

    fn take_while(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.iter().take_while(|byte| wanted(byte)).count());
        taken
    }
}
