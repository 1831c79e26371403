//! Decides the format and the type of one field from its evidence, and words the warnings about it.

use anyhow::{Result, bail};
use serde_json::json;

use super::evidence::Evidence;
use crate::mapping::FieldKind;
use crate::options::{Conventions, DateOrder, DecimalMark};
use crate::syntax::{LocalDate, ValueType, date_of_number, plain_number};

/// A field with one of these words in its name probably holds dates.
const TIME_WORDS: [&str; 8] = [
    "at",
    "created",
    "datum",
    "day",
    "on",
    "time",
    "timestamp",
    "when",
];

/// How one field of one source writes its numbers or dates, where that differs from JSON and
/// ISO 8601.
#[derive(Clone, Copy, Default)]
pub struct FieldFormat {
    pub decimal: Option<DecimalMark>,
    /// The currency or percent sign that the field's numbers may carry.
    pub currency: Option<char>,
    pub date_order: Option<DateOrder>,
    /// True if the cells are separated by semicolons and the decimal mark is unknown. A cell such
    /// as `1.234` could then be a fraction or the integer 1234, so its row is rejected.
    pub are_points_ambiguous: bool,
}

/// One field of a source whose scan has ended.
pub struct Field<'a> {
    pub path: &'a str,
    pub evidence: &'a Evidence,
}

impl<'a> Field<'a> {
    /// Returns a value that does not fit the format of the others, such as a price in a second
    /// currency.
    pub fn conflicting_value(&self, given: Conventions) -> Option<&'a str> {
        let evidence = self.evidence;
        let of_marks = evidence
            .marks
            .conflict()
            .filter(|_| given.decimal.is_none());
        let of_orders = evidence
            .orders
            .conflict()
            .filter(|_| given.date_order.is_none() && !evidence.may_start_with_years());
        evidence.other_unit.as_deref().or(of_marks).or(of_orders)
    }

    /// Returns the decimal mark that the user gave, or else the one that this field's values show,
    /// or else the one that was `detected` in the source's other fields.
    pub fn known_mark(&self, given: Conventions, detected: Conventions) -> Option<DecimalMark> {
        given.decimal.or(self.evidence.mark()).or(detected.decimal)
    }

    /// Returns the decimal mark to read the field with, or `None` if its numbers are plain. Fails
    /// if the numbers are ambiguous and nothing decides between the marks.
    pub fn decimal_mark(
        &self,
        given: Conventions,
        detected: Conventions,
        delimiter: Option<char>,
    ) -> Result<Option<DecimalMark>> {
        let is_local = self.evidence.local_number.is_some();
        // Countries with a decimal comma separate cells with semicolons. In such a file, `1.234`
        // may be an integer.
        let may_be_ambiguous = is_local || delimiter == Some(';');
        let mark = self.known_mark(given, detected);
        // In a comma-separated file, a cell such as "38,40" may be a list of two numbers. A decimal
        // comma that was detected in other columns is therefore not applied to plain numbers.
        if delimiter == Some(',') && !is_local && given.decimal.is_none() {
            return Ok(None);
        }
        match (mark, &self.evidence.marks.ambiguous) {
            (None, Some(example)) if may_be_ambiguous => bail!(
                "[{}] holds numbers such as [{example}], whose separator may mark decimals or \
                 group thousands; give --decimal point or --decimal comma",
                self.path
            ),
            (Some(DecimalMark::Comma), _) => Ok(mark),
            _ => Ok(is_local.then_some(DecimalMark::Point)),
        }
    }

    /// Returns the order to read the field's dates in. Fails if the dates are ambiguous and nothing
    /// decides the order.
    pub fn date_order(
        &self,
        given: Conventions,
        detected: Conventions,
    ) -> Result<Option<DateOrder>> {
        if let Some(example) = &self.evidence.local_date
            && given.date_order.is_none()
            && self.evidence.may_start_with_years()
        {
            bail!(
                "[{}] holds values such as [{example}], whose year may come first or last; give \
                 --date-order year-first, day-first or month-first, or --mapping if they are not dates",
                self.path
            );
        }
        let order = given
            .date_order
            .or(self.evidence.order())
            .or(detected.date_order);
        match (order, &self.evidence.orders.ambiguous) {
            (None, Some(example)) => bail!(
                "[{}] holds dates such as [{example}], and none shows whether the day or the month \
                 comes first; give --date-order day-first or --date-order month-first",
                self.path
            ),
            _ => Ok(order),
        }
    }

    /// Returns the field's type once its values are read with `format`.
    pub fn value_type(&self, format: FieldFormat) -> ValueType {
        match (self.evidence.value_type, format.decimal) {
            (ValueType::LocalNumber | ValueType::Float, Some(mark)) => {
                match self.evidence.has_fraction(mark) {
                    true => ValueType::Float,
                    false => ValueType::Integer,
                }
            }
            (ValueType::LocalDate, _) => ValueType::Date,
            (value_type, _) => value_type,
        }
    }

    fn may_count_days(&self) -> bool {
        self.evidence.may_count_days && self.evidence.value_type != ValueType::Placeholder
    }

    /// Returns the reason why the inferred type may not be the one that the user expects.
    pub fn type_warning(
        &self,
        value_type: ValueType,
        conflicting_value: Option<&str>,
    ) -> Option<String> {
        let (path, example) = (
            self.path,
            conflicting_value.unwrap_or(&self.evidence.example),
        );
        if value_type == ValueType::Keyword && self.evidence.looks_like_numbers_or_dates() {
            return Some(format!(
                "[{path}] mostly looks like numbers or dates, but is a keyword because of the \
                 string [{example}]; set its type with --mapping, or the header with --header-line"
            ));
        }
        let name = path.to_lowercase();
        let mut words = name.split(|c: char| !c.is_alphabetic());
        let is_about_time = words.any(|word| TIME_WORDS.contains(&word) || word.ends_with("date"));
        (is_about_time && self.may_count_days()).then(|| {
            let mapping = json!({"properties": {path: {"type": "date"}}});
            format!(
                "[{path}] holds numbers such as [{example}]; if those are a spreadsheet's dates, \
                 give --mapping '{mapping}'"
            )
        })
    }

    /// Returns a message that shows how one of the field's values is converted, such as "in
    /// `[price]`, `[1,5]` is read as 1.5". A date that starts with a four-digit year is not
    /// ambiguous, and gets no message.
    pub fn format_example(&self, format: FieldFormat, kind: FieldKind) -> Option<String> {
        let evidence = self.evidence;
        if kind == FieldKind::IsoDate
            && let Ok(number) = evidence.example.parse()
        {
            let (example, reading) = (
                &evidence.example,
                date_of_number(&evidence.example, number).ok()??,
            );
            return Some(format!(
                "in [{}], [{example}] is read as {reading}",
                self.path
            ));
        }
        let number = evidence
            .marks
            .ambiguous
            .as_ref()
            .or(evidence.local_number.as_ref());
        let (example, reading) = match (number.zip(format.decimal), &evidence.local_date) {
            (Some((number, mark)), _) => (number, plain_number(number, mark)?.digits),
            (None, Some(date)) => (date, LocalDate::parse(date)?.to_iso(format.date_order)?),
            (None, None) => return None,
        };
        let is_plain = evidence.local_date.is_some() && example.get(..4) == reading.get(..4);
        (!is_plain).then(|| format!("in [{}], [{example}] is read as {reading}", self.path))
    }
}
