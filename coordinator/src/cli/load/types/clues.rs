//! What the values of one field in one source show, gathered value by value.

use super::Conventions;
use super::dates::{DateOrder, LocalDate, is_usual_day_number};
use super::numbers::{DecimalMark, plain_number};
use super::spelling::{Spelling, is_digits, is_quantity};

const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];
const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];

pub struct Clues {
    pub spelling: Spelling,
    /// The value that gave the field its present spelling.
    pub example: String,
    /// By how many the values that look like numbers or dates outnumber the rest.
    lead_of_figures: i64,
    has_code: bool,
    /// Whether every value is two capitals, as the code of a country or a region is.
    pub has_only_initials: bool,
    pub marks: Readings,
    /// For each mark, whether it gives a fraction.
    fractions: [bool; 2],
    /// The first value that has to be respelt as a number, or as a date.
    pub local_number: Option<String>,
    pub local_date: Option<String>,
    /// The first currency or percent sign, and the first value with another.
    pub unit: Option<char>,
    pub other_unit: Option<String>,
    pub orders: Readings,
    year_first: YearFirst,
    /// Whether every value is a cell that could be a spreadsheet's count of days.
    pub may_count_days: bool,
}

/// How two ways of reading have fared.
#[derive(Default)]
pub struct Readings {
    /// For each way, how many values it cannot read, and the first.
    misfits: [(u64, String); 2],
    /// The first value that both can read, but differently.
    pub ambiguous: Option<String>,
}

impl Readings {
    fn note(&mut self, text: &str, fits: [bool; 2], differ: bool) {
        for ((count, first), fits) in self.misfits.iter_mut().zip(fits) {
            if !fits && *count == 0 {
                text.clone_into(first);
            }
            *count += u64::from(!fits);
        }
        if differ && self.ambiguous.is_none() {
            self.ambiguous = Some(text.to_owned());
        }
    }

    /// The way that reads more values, if one does.
    fn better(&self) -> Option<usize> {
        let [(first, _), (second, _)] = self.misfits;
        (first != second).then_some(usize::from(second < first))
    }

    /// A value that is left unread either way, unless one way reads all.
    pub fn conflict(&self) -> Option<&str> {
        let (count, first) = &self.misfits[self.better().unwrap_or(0)];
        (*count > 0).then_some(first)
    }
}

/// How dates such as `24/01/31` fare if their first number is taken for the year.
#[derive(Default)]
struct YearFirst {
    /// By how many the dates that can be read so outnumber the rest.
    lead: i64,
    /// A bit for each last two digits of a year, and for each day of a month.
    years: u128,
    days: u32,
}

impl YearFirst {
    fn note(&mut self, date: &LocalDate) {
        match date.date(DateOrder::YearFirst) {
            Some(date) => {
                self.years |= 1 << (date.year() % 100);
                self.days |= 1 << date.day();
                self.lead += 1;
            }
            None => self.lead -= 1,
        }
    }
}

impl Clues {
    pub fn new() -> Self {
        Self {
            spelling: Spelling::Placeholder,
            example: String::new(),
            lead_of_figures: 0,
            has_code: false,
            has_only_initials: true,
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
        let spelling = Spelling::of_cell(cell);
        self.note(spelling, cell, spelling);
        match spelling {
            Spelling::Fraction => self.note_fraction(cell),
            Spelling::LocalNumber => self.note_local_number(cell),
            _ => {}
        }
    }

    /// `looks` is the spelling that the text would have as a cell.
    pub fn note(&mut self, spelling: Spelling, text: &str, looks: Spelling) {
        let joined = self.spelling.join(spelling);
        if joined != self.spelling {
            self.spelling = joined;
            text.clone_into(&mut self.example);
        }
        self.has_only_initials &=
            text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_uppercase());
        match looks {
            Spelling::Short if is_digits(text) => self.has_code = true,
            Spelling::Short if is_quantity(text) => self.lead_of_figures += 1,
            Spelling::Short | Spelling::Long | Spelling::Boolean => self.lead_of_figures -= 1,
            Spelling::Placeholder => {}
            _ => self.lead_of_figures += 1,
        }
        if self.may_count_days && spelling != Spelling::Placeholder {
            self.may_count_days = spelling != Spelling::Short && is_usual_day_number(text);
        }
        if spelling == Spelling::LocalDate {
            self.note_local_date(text);
        }
    }

    /// `1.234` is a fraction, unless the writer's mark is the comma.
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
        if let Some(date) = LocalDate::parse(text).filter(LocalDate::is_order_open) {
            let fits = ORDERS.map(|order| date.date(order).is_some());
            self.orders
                .note(text, fits, fits == [true; 2] && !date.has_dots);
            self.year_first.note(&date);
        }
    }

    /// The mark that the field's own values show.
    pub fn mark(&self) -> Option<DecimalMark> {
        self.marks.better().map(|way| MARKS[way])
    }

    pub fn order(&self) -> Option<DateOrder> {
        self.orders.better().map(|way| ORDERS[way])
    }

    /// Whether the dates' last number varies more than their first, as a day does beside a year.
    pub fn may_start_with_years(&self) -> bool {
        let YearFirst { lead, years, days } = self.year_first;
        lead > 0 && days.count_ones() > years.count_ones()
    }

    /// What the flags settle for this field. A year of four digits shows its own place.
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

    /// Whether its user may mean to calculate with it.
    pub fn looks_like_figures(&self) -> bool {
        self.lead_of_figures > 0 && !self.has_code
    }
}
