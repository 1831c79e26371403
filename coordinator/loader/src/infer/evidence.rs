//! Gathers evidence about the type and the format of one field in one source, one value at a time.

use crate::options::{Conventions, DateOrder, DecimalMark};
use crate::syntax::{
    LocalDate, ValueType, is_digits, is_quantity, is_usual_day_number, plain_number,
};

const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];
const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];

/// A summary of the values seen so far. Its size does not depend on their number.
pub struct Evidence {
    /// The narrowest type that holds all the values.
    pub value_type: ValueType,
    /// The value that last widened `value_type`.
    pub example: String,
    /// The number of values that look like numbers or dates, minus the number of other values.
    number_or_date_majority: i64,
    /// True if some value is all digits but is not a number, such as `00123`.
    has_code: bool,
    /// True if every value is two capital letters, like the code of a country or a region.
    pub has_only_two_capitals: bool,
    /// How well the numbers parse with each of the decimal [`MARKS`].
    pub marks: Readings,
    /// For each of [`MARKS`], true if some value has a fraction when it is read with that mark.
    fractions: [bool; 2],
    /// The first number that is written in a local format, such as `1,5`.
    pub local_number: Option<String>,
    /// The first date that is not written in ISO 8601.
    pub local_date: Option<String>,
    /// The first currency or percent sign.
    pub unit: Option<char>,
    /// The first value whose currency or percent sign differs from `unit`.
    pub other_unit: Option<String>,
    /// How well the dates parse in each of [`ORDERS`].
    pub orders: Readings,
    year_first: YearFirst,
    /// True if every value could be a date that a spreadsheet wrote as a count of days, such as
    /// `45322` for 2024-01-31.
    pub may_count_days: bool,
}

/// Compares two ways to read the same values, such as with a decimal point and a decimal comma.
#[derive(Default)]
pub struct Readings {
    /// For each of the two ways, the number of values that it cannot read, and the first such
    /// value.
    failures: [(u64, String); 2],
    /// The first value that both ways can read, but with different results.
    pub ambiguous: Option<String>,
}

impl Readings {
    fn note(&mut self, text: &str, fits: [bool; 2], differ: bool) {
        for ((count, first), fits) in self.failures.iter_mut().zip(fits) {
            if !fits && *count == 0 {
                text.clone_into(first);
            }
            *count += u64::from(!fits);
        }
        if differ && self.ambiguous.is_none() {
            self.ambiguous = Some(text.to_owned());
        }
    }

    /// Returns the index of the way that reads more values, or `None` if they tie.
    fn better(&self) -> Option<usize> {
        let [(first, _), (second, _)] = self.failures;
        (first != second).then_some(usize::from(second < first))
    }

    /// Returns a value that even the better way cannot read.
    pub fn conflict(&self) -> Option<&str> {
        let (count, first) = &self.failures[self.better().unwrap_or(0)];
        (*count > 0).then_some(first)
    }
}

/// Evidence that dates such as `24/01/31` start with the year.
#[derive(Default)]
struct YearFirst {
    /// The number of dates that are valid with the year first, minus the number that are not.
    majority: i64,
    /// The years that were seen. Bit `n` stands for a year whose last two digits are `n`.
    years: u128,
    /// The days of the month that were seen, one bit for each.
    days: u32,
}

impl YearFirst {
    fn note(&mut self, date: &LocalDate) {
        match date.date(DateOrder::YearFirst) {
            Some(date) => {
                self.years |= 1 << (date.year() % 100);
                self.days |= 1 << date.day();
                self.majority += 1;
            }
            None => self.majority -= 1,
        }
    }
}

impl Evidence {
    pub fn new() -> Self {
        Self {
            value_type: ValueType::Placeholder,
            example: String::new(),
            number_or_date_majority: 0,
            has_code: false,
            has_only_two_capitals: true,
            marks: Readings::default(),
            fractions: [false; 2],
            local_number: None,
            local_date: None,
            unit: None,
            other_unit: None,
            orders: Readings::default(),
            year_first: YearFirst::default(),
            may_count_days: true,
        }
    }

    pub fn note_cell(&mut self, cell: &str) {
        let value_type = ValueType::of_cell(cell);
        self.note(value_type, cell, value_type);
        match value_type {
            ValueType::Float => self.note_fraction(cell),
            ValueType::LocalNumber => self.note_local_number(cell),
            _ => {}
        }
    }

    /// Records one value. `type_as_cell` is the type that `text` would have in a table. It differs
    /// from `value_type` for a JSON string such as `"12"`.
    pub fn note(&mut self, value_type: ValueType, text: &str, type_as_cell: ValueType) {
        let joined = self.value_type.join(value_type);
        if joined != self.value_type {
            self.value_type = joined;
            text.clone_into(&mut self.example);
        }
        self.has_only_two_capitals &=
            text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_uppercase());
        match type_as_cell {
            ValueType::Keyword if is_digits(text) => self.has_code = true,
            ValueType::Keyword if is_quantity(text) => self.number_or_date_majority += 1,
            ValueType::Keyword | ValueType::Text | ValueType::Boolean => {
                self.number_or_date_majority -= 1
            }
            ValueType::Placeholder => {}
            _ => self.number_or_date_majority += 1,
        }
        if self.may_count_days && value_type != ValueType::Placeholder {
            self.may_count_days = value_type != ValueType::Keyword && is_usual_day_number(text);
        }
        if value_type == ValueType::LocalDate {
            self.note_local_date(text);
        }
    }

    /// Records a number such as `1.234`. That is a fraction, unless the decimal mark is a comma.
    fn note_fraction(&mut self, cell: &str) {
        let may_group = cell.split_once('.').is_none_or(|(_, rest)| rest.len() == 3);
        let with_comma = may_group
            .then(|| plain_number(cell, DecimalMark::Comma))
            .flatten();
        let differ = with_comma.is_some() && cell.contains('.');
        self.marks.note(cell, [true, with_comma.is_some()], differ);
        self.fractions[0] = true;
        self.fractions[1] |= with_comma.is_some() && !differ;
    }

    fn note_local_number(&mut self, cell: &str) {
        self.local_number.get_or_insert_with(|| cell.to_owned());
        let read = MARKS.map(|mark| plain_number(cell, mark));
        let differ = matches!(&read, [Some(one), Some(other)] if one != other);
        self.marks
            .note(cell, read.each_ref().map(Option::is_some), differ);
        for (has_fraction, number) in self.fractions.iter_mut().zip(&read) {
            *has_fraction |= number
                .iter()
                .any(|number| number.digits.parse::<i64>().is_err());
        }
        if let Some(unit) = read.iter().flatten().find_map(|number| number.unit)
            && *self.unit.get_or_insert(unit) != unit
        {
            self.other_unit.get_or_insert_with(|| cell.to_owned());
        }
    }

    fn note_local_date(&mut self, text: &str) {
        self.local_date.get_or_insert_with(|| text.to_owned());
        if let Some(date) = LocalDate::parse(text).filter(LocalDate::is_order_ambiguous) {
            let fits = ORDERS.map(|order| date.date(order).is_some());
            self.orders
                .note(text, fits, fits == [true; 2] && !date.has_dots);
            self.year_first.note(&date);
        }
    }

    /// Returns the decimal mark with which more of the field's values can be read, or `None` if the
    /// two marks tie.
    pub fn mark(&self) -> Option<DecimalMark> {
        self.marks.better().map(|way| MARKS[way])
    }

    pub fn order(&self) -> Option<DateOrder> {
        self.orders.better().map(|way| ORDERS[way])
    }

    /// True if dates such as `24/01/31` may start with the year. Most of them must be valid when
    /// read that way. Their last number must also take more distinct values than their first, as
    /// days usually vary more than years.
    pub fn may_start_with_years(&self) -> bool {
        let YearFirst {
            majority,
            years,
            days,
        } = self.year_first;
        majority > 0 && days.count_ones() > years.count_ones()
    }

    /// Returns the conventions that the user gave, as far as they apply to this field. The order
    /// `YearFirst` is dropped unless the field has a date such as `24/01/31`, which can be read
    /// with a two-digit year first.
    pub fn applicable(&self, given: Conventions) -> Conventions {
        let applies =
            |order: &DateOrder| *order != DateOrder::YearFirst || self.year_first.days != 0;
        Conventions {
            date_order: given.date_order.filter(applies),
            ..given
        }
    }

    pub fn has_fraction(&self, mark: DecimalMark) -> bool {
        self.fractions[usize::from(mark == DecimalMark::Comma)]
    }

    /// True if most values look like numbers or dates, so that the user probably wants to calculate
    /// with the field.
    pub fn looks_like_numbers_or_dates(&self) -> bool {
        self.number_or_date_majority > 0 && !self.has_code
    }
}
