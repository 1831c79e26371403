//! Parses single values as people and spreadsheets write them: numbers, dates and booleans.

mod dates;
mod numbers;
mod value_type;

use regex::Regex;

pub use self::dates::{LocalDate, date_of_number, is_usual_day_number};
pub use self::numbers::plain_number;
pub use self::value_type::{
    LONGEST_KEYWORD, ValueType, boolean, has_date_and_time, is_digits, is_iso_date, is_placeholder,
    is_quantity,
};

/// Compiles a regular expression that is written in this crate's source.
pub fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is a tested constant")
}
