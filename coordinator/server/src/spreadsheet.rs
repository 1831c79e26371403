//! CSV that is safe to open in a spreadsheet.

use std::borrow::Cow;
use std::io;

/// A spreadsheet runs a cell as a formula if the cell starts with one of these characters.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

pub fn to_csv(rows: impl IntoIterator<Item = Vec<String>>) -> io::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        for cell in &row {
            writer.write_field(as_text(cell).as_bytes())?;
        }
        writer.write_record(None::<&[u8]>)?;
    }
    writer.into_inner().map_err(|error| error.into_error())
}

/// Puts an apostrophe before a cell that would run as a formula. A number such as `-1.5` is left
/// alone.
fn as_text(cell: &str) -> Cow<'_, str> {
    let is_number = || cell.parse().is_ok_and(f64::is_finite);
    if cell.trim_start_matches(' ').starts_with(FORMULA_STARTS) && !is_number() {
        return format!("'{cell}").into();
    }
    cell.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_stay_text_and_numbers_stay_numbers() {
        let cells = ["=1+1", " @x", "-2+3", "+cmd", "\t=1", "-1.5e3", "a=b"];
        let csv = to_csv([cells.map(str::to_owned).to_vec()]).unwrap();
        assert_eq!(csv, b"'=1+1,' @x,'-2+3,'+cmd,'\t=1,-1.5e3,a=b\n");
    }
}
