//! What the text of one cell can be read as: a gap, or a number with either decimal mark.

use crate::DecimalMark;
use crate::number::{Number, Unread};
use crate::unit::split_unit;

const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];

/// What a cell holds in place of a missing value. A spreadsheet's errors count too.
const GAPS: [&str; 14] = [
    "", "na", "nan", "null", "mq", "n/a", "none", "-nan", "-", "#n/a", "#div/0!", "#value!",
    "#num!", "#ref!",
];

pub(super) fn is_gap(cell: &str) -> bool {
    GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(cell))
}

/// Whether `cell` says that a sensor gave no value. As a mote's name or room it would be no gap.
pub(super) fn is_outage(cell: &str) -> bool {
    ["unavailable", "unknown", "undefined"].iter().any(|word| word.eq_ignore_ascii_case(cell))
        || cell.starts_with("--") && cell.bytes().all(|byte| b"-.".contains(&byte))
}

/// Whether `text` is a number, with a unit after it or without.
pub(super) fn is_measurement(text: &str) -> bool {
    is_number(text) || split_unit(text).is_some_and(|(number, _)| is_number(number))
}

/// Whether `text` is a number in any notation.
pub(super) fn is_number(text: &str) -> bool {
    read_marked(text, None) != Err(Unread::Text)
}

/// The number in `text`, with the mark that it takes for the decimal one, if it shows any.
pub(super) fn read_marked(
    text: &str,
    chosen: Option<DecimalMark>,
) -> Result<(Number, Option<DecimalMark>), Unread> {
    let marks = if chosen.is_some() { chosen.as_slice() } else { &MARKS };
    for &mark in marks {
        match Number::read(text, mark.byte()) {
            Err(Unread::Text) => {}
            read => {
                return read.map(|number| {
                    (
                        number,
                        (number.decimals > 0 && text.as_bytes().contains(&mark.byte()))
                            .then_some(mark),
                    )
                });
            }
        }
    }
    if !text.ends_with(char::is_numeric) {
        return Err(Unread::Text);
    }
    // An export writes `'-18.5` so that a spreadsheet does not take it for a formula.
    let text: String = text.strip_prefix('\'').unwrap_or(text).chars().map(plain_form).collect();
    for &mark in marks {
        let bare = without_grouping(&text, mark);
        match Number::read(bare.as_ref().unwrap_or(&text), mark.byte()) {
            Err(Unread::Text) => {}
            read => return read.map(|number| (number, text.contains(['.', ',']).then_some(mark))),
        }
    }
    Err(Unread::Text)
}

/// Full-width characters, dashes and no-break spaces in ASCII.
fn plain_form(c: char) -> char {
    match c {
        '！'..='～' => char::from((c as u32 - '！' as u32) as u8 + b'!'),
        '–' | '−' => '-',
        '’' => '\'',
        _ if c.is_whitespace() => ' ',
        _ => c,
    }
}

/// `text` without the signs between its thousands, if it has such and they are in their places.
fn without_grouping(text: &str, mark: DecimalMark) -> Option<String> {
    let whole = text.split(char::from(mark.byte())).next()?;
    let signs = [char::from(mark.other().byte()), ' ', '\''];
    let sign = signs.into_iter().find(|&sign| whole.contains(sign))?;
    let mut groups = whole.trim_start_matches(['-', '+']).split(sign);
    let is_grouped = groups.next().is_some_and(can_lead) && groups.all(|group| group.len() == 3);
    is_grouped.then(|| whole.replace(sign, "") + &text[whole.len()..])
}

pub(super) fn may_group_thousands(text: &str, mark: DecimalMark) -> bool {
    match text.as_bytes() {
        [.., sign, a, b, c]
            if *sign == mark.byte() && [a, b, c].iter().all(|d| d.is_ascii_digit()) =>
        {
            can_lead(text[..text.len() - 4].trim_start_matches(['\'', '-', '−', '+']))
        }
        _ => false,
    }
}

fn can_lead(group: &str) -> bool {
    (1..=3).contains(&group.len()) && !group.starts_with('0')
}

impl DecimalMark {
    pub(super) fn byte(self) -> u8 {
        [b'.', b','][self as usize]
    }

    pub(super) fn other(self) -> Self {
        MARKS[1 - self as usize]
    }
}
