//! Times that have a column for each number.

use crate::table::{Header, Table};

/// The headings of each part, with its greatest value. All but the first are short for it.
const PARTS: [(&[&str], u32); 6] = [
    (&["year", "yyyy", "yy", "yr"], 2400),
    (&["month", "mm", "mo", "mon"], 12),
    (&["day", "dd", "dy"], 31),
    (&["hour", "hh", "hr"], 24),
    (&["minute", "mm", "mn", "mi"], 59),
    (&["second", "ss", "sec"], 60),
];

/// What ISO 8601 has before each part after the year.
pub(super) const SIGNS: [&str; 5] = ["-", "-", " ", ":", ":"];

pub(crate) fn has_parts(header: &Header, table: &Table<'_>) -> bool {
    take(&mut header.clone(), table).is_some()
}

/// Takes the columns from the year on, if there are those of a date at least.
pub(super) fn take(header: &mut Header, table: &Table<'_>) -> Option<Vec<usize>> {
    let mut columns: Vec<usize> = Vec::new();
    for (names, most) in PARTS {
        // `mm` may be the month, the minute or the rain.
        let fits = |cell: &str| cell.parse().is_ok_and(|number: u32| number <= most);
        let found = header.free().find(|&(index, column)| {
            let name = column.heading.name.as_str();
            // Elsewhere than after the hour, `min` is the least value.
            let is_short = names.contains(&name)
                || name == "min" && columns.len() == 4 && columns[3] + 1 == index;
            let is_minute = name == "mm"
                && index > 0
                && PARTS[3].0.contains(&&*header.columns[index - 1].heading.name);
            let is_free = !columns.contains(&index) && (!is_minute || columns.len() == 4);
            is_free && (name == names[0] || is_short && table.is_all(index, fits))
        });
        let Some((column, _)) = found else { break };
        columns.push(column);
    }
    (columns.len() >= 3).then(|| {
        let parts = columns.into_iter().zip(PARTS);
        parts.map(|(column, (names, _))| header.assign(column, names[0])).collect()
    })
}
