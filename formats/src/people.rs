//! Recorded walkers: a CSV file with the columns `t`, `id`, `x` and `y`, in any order and among any others.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use amble_nav::geometry::Vec2;

use crate::text::{self, DecimalMarks, TextError};

const LIMIT_IN_MIB: u64 = 256;
const LONGEST_LINE: usize = 65_536;
const MOST_PEOPLE: usize = 100_000;
/// Room for a time stamp in seconds since 1970.
const LARGEST: f64 = 1e10;
const COLUMNS: [&str; 4] = ["t", "id", "x", "y"];

/// Why a file of walkers could not be read.
#[derive(Debug, thiserror::Error)]
pub enum PeopleError {
    /// It could not be read as text.
    #[error(transparent)]
    Text(#[from] TextError),
    /// No line names the columns.
    #[error("{}: no line names the columns t, id, x and y, each once", .0.display())]
    NoHeader(PathBuf),
    /// A row is wrong.
    #[error("{}:{line}: {problem}", path.display())]
    Row {
        /// The file.
        path: PathBuf,
        /// The row's line.
        line: u64,
        /// What is wrong with it.
        problem: String,
    },
}

/// One person's recorded walk.
#[derive(Clone, Debug, PartialEq)]
pub struct Walk {
    /// The name in the file.
    pub id: String,
    /// Times and places, in order of time. There is at least one.
    pub samples: Vec<(f64, Vec2)>,
}

/// Refuses a row whose values have slipped into the wrong columns, or that holds the rows after it.
fn check_shape(row: &csv::StringRecord, names: &csv::StringRecord, delimiter: char) -> Result<(), String> {
    let is_stray = |(column, cell): (usize, &str)| match names.get(column) {
        None => !cell.is_empty(),
        Some(_) => {
            delimiter == ',' && names.iter().skip(column).all(str::is_empty) && cell.parse::<u64>().is_ok()
        }
    };
    let holds_rows =
        |cell: &str| cell.lines().skip(1).any(|line| line.split(delimiter).count() >= COLUMNS.len());
    if row.iter().enumerate().any(is_stray) {
        let width = names.iter().filter(|name| !name.is_empty()).count();
        Err(format!("{} values under {width} columns; write decimals with a point", row.len()))
    } else if row.iter().any(holds_rows) {
        Err("a quote is not closed, so the rows after it would be lost".into())
    } else {
        Ok(())
    }
}

/// Reads every walk in the file, in order of name.
pub fn read(path: &Path) -> Result<Vec<Walk>, PeopleError> {
    let text = text::read(path, LIMIT_IN_MIB)?;
    let wrong_at = |offset: usize, problem: String| {
        // A row's offset is that of any blank lines before it.
        let before = &text[..text.len() - text[offset..].trim_start().len()];
        PeopleError::Row { path: path.into(), line: before.matches('\n').count() as u64 + 1, problem }
    };
    if let Some(index) = text.lines().position(|line| line.len() > LONGEST_LINE) {
        return Err(PeopleError::Row {
            path: path.into(),
            line: index as u64 + 1,
            problem: format!("a line may have up to {LONGEST_LINE} bytes"),
        });
    }
    let header = [b',', b';', b'\t'].into_iter().find_map(|delimiter| {
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
        let mut rows = builder.from_reader(text.as_bytes()).into_records().map_while(Result::ok);
        let (names, columns) = rows.by_ref().find_map(|row| {
            let [t, id, x, y] = COLUMNS.map(|name| {
                let mut named = (0..row.len()).filter(|&column| row[column].eq_ignore_ascii_case(name));
                named.next().filter(|_| named.next().is_none())
            });
            Some((row.clone(), [t?, id?, x?, y?]))
        })?;
        Some((delimiter, names, columns, rows))
    });
    let (delimiter, names, columns, rows) = header.ok_or_else(|| PeopleError::NoHeader(path.into()))?;

    let mut walks: BTreeMap<String, Vec<(f64, Vec2)>> = BTreeMap::new();
    let (mut seen, mut marks, mut doubt) = (BTreeMap::new(), DecimalMarks::default(), None);
    for row in rows.filter(|row| row.iter().any(|cell| !cell.is_empty())) {
        let wrong =
            |problem: String| wrong_at(row.position().map_or(0, csv::Position::byte) as usize, problem);
        check_shape(&row, &names, delimiter.into()).map_err(wrong)?;
        let cell = |column: usize| row.get(columns[column]).unwrap_or_default();
        doubt = doubt.or_else(|| [0, 2, 3].into_iter().find_map(|column| marks.note(cell(column)).err()));
        let number = |column: usize| {
            // Where commas do not part the columns, a spreadsheet may have used them for decimals.
            let text =
                if delimiter == b',' { cell(column).to_owned() } else { cell(column).replace(',', ".") };
            let number = text.parse().ok().filter(|number: &f64| number.abs() < LARGEST);
            number.ok_or_else(|| {
                wrong(format!("expected a number for `{}`, not \"{}\"", COLUMNS[column], cell(column)))
            })
        };
        if cell(1).is_empty() {
            return Err(wrong("expected a name or a number for `id`".into()));
        }
        // A spreadsheet may write 7 as 7.0.
        let id = number(1).map_or(cell(1).to_owned(), |id| id.to_string());
        let (at, place) = (number(0)?, Vec2::new(number(2)?, number(3)?));
        if seen.insert((id.clone(), at.to_bits()), place).is_some_and(|before| before != place) {
            return Err(wrong(format!("person {id} is in two places at t = {at}")));
        }
        walks.entry(id).or_default().push((at, place));
        if walks.len() > MOST_PEOPLE {
            return Err(wrong(format!("a file may have up to {MOST_PEOPLE} people")));
        }
    }
    if let Some(doubt) = doubt {
        tracing::warn!("{}: {doubt}", path.display());
    }
    let in_order = |(id, mut samples): (String, Vec<(f64, Vec2)>)| {
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        Walk { id, samples }
    };
    Ok(walks.into_iter().map(in_order).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_text(text: &str) -> Result<Vec<Walk>, PeopleError> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        read(file.path())
    }

    #[test]
    fn a_spreadsheets_form_gives_the_same_walks() {
        let plain = read_text("t,id,x,y\n0.5,7,1.25,2\n0,7,1,2\n").unwrap();
        assert_eq!(plain[0].samples, [(0.0, Vec2::new(1.0, 2.0)), (0.5, Vec2::new(1.25, 2.0))]);
        assert_eq!(
            read_text("Walkers\r\n\r\nID;Frame;T;X;Y\r\n7;1;0;1;2\r\n;;;;\r\n7;2;0,5;1,25;2").unwrap(),
            plain
        );
    }

    #[test]
    fn a_bad_row_is_named_by_its_line() {
        let error = |text| read_text(text).unwrap_err().to_string();
        assert!(
            error("t,id,x,y\n0,1,0,0\n1,1,nan,0").ends_with(":3: expected a number for `x`, not \"nan\"")
        );
        assert!(error("t,id,x,y\n0,1,0,5,0,5").contains(":2: 6 values under 4 columns"));
        assert!(error("t,id,x,y\n0,1,0,0\n0,1.0,5,0").ends_with(":3: person 1 is in two places at t = 0"));
        assert!(error("t,id,x,y,\n\n\n0,1,5,5,7").contains(":4: 5 values under 4 columns"));
        assert!(error("t,id,x,y,note\n0,1,5,5,\"tall\n0,2,5,5,short").contains(":2: a quote is not closed"));
        assert!(read_text("t,id,x,y,\n0,1,5,5,\"tall\nman\"\n1,1,5,5,5 ft 11\"").is_ok());
        assert!(error("t,id,x,x,y\n0,1,0,0,0").contains("each once"));
        assert!(error("time,id,x,y\n0,1,0,0").contains("no line names the columns"));
    }
}
