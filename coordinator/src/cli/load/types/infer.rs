//! Settles each field of a source: how its values are spelt, and its type if the mapping has none.

use anyhow::{Result, bail};
use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value, json};

use super::clues::Clues;
use super::spelling::{LONGEST_KEYWORD, Spelling};
use super::{
    Conventions, DateOrder, DecimalMark, LocalDate, Missing, Notation, Notations, date_of_number,
    plain_number,
};
use crate::cli::load::document::for_each_leaf;
use crate::cli::load::index::{Fields, Kind};
use crate::cli::load::read::Content;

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

/// The fields of one source, in the order of their first values.
pub struct Survey<'a> {
    mapped: &'a Fields,
    missing: &'a Missing,
    fields: IndexMap<String, Clues>,
    /// The columns in which `NA` was taken for no value.
    with_na: IndexSet<String>,
}

pub struct Settled {
    pub notations: Notations,
    /// What the user should know of how the values are read.
    pub remarks: Vec<String>,
}

/// The types of the fields that the mapping leaves open, over all sources.
#[derive(Default)]
pub struct Inferred(IndexMap<String, Spelling>);

impl<'a> Survey<'a> {
    pub fn new(mapped: &'a Fields, missing: &'a Missing) -> Self {
        Self {
            mapped,
            missing,
            fields: IndexMap::new(),
            with_na: IndexSet::new(),
        }
    }

    pub fn observe(&mut self, content: &Content) {
        match content {
            Content::Cells { columns, cells } => {
                for (column, cell) in columns.iter().zip(cells) {
                    if !self.missing.includes(cell) {
                        self.clues(column).note_cell(cell);
                    } else if cell == "NA" && !self.with_na.contains(column) {
                        self.with_na.insert(column.clone());
                    }
                }
            }
            Content::Json(object) => for_each_leaf(object, &mut |path, value| {
                let spelling = json_spelling(value);
                let text = value.as_str().unwrap_or_default();
                let looks = match text {
                    "" => spelling,
                    text => Spelling::of_cell(text),
                };
                self.clues(path).note(spelling, text, looks);
            }),
            Content::Instruction => {}
        }
    }

    /// Whether some row has a value at this path, or under it.
    pub fn has(&self, path: &str) -> bool {
        self.fields.keys().any(|known| is_at_or_inside(known, path))
    }

    pub fn forget(&mut self, path: &str) {
        self.fields.retain(|known, _| !is_at_or_inside(known, path));
    }

    fn clues(&mut self, path: &str) -> &mut Clues {
        let known = self.fields.get_index_of(path);
        let place =
            known.unwrap_or_else(|| self.fields.insert_full(path.to_owned(), Clues::new()).0);
        &mut self.fields[place]
    }

    /// Fails where the values allow two readings. `delimiter` is that of a table.
    pub fn settle(
        self,
        given: Conventions,
        delimiter: Option<char>,
        inferred: &mut Inferred,
    ) -> Result<Settled> {
        let figures = self
            .fields
            .iter()
            .filter(|(path, clues)| self.holds_figures(path, clues));
        let unsettled = figures
            .clone()
            .filter(|(_, clues)| clues.applicable(given).date_order.is_none());
        let shown = Conventions {
            decimal: sole(figures.filter_map(|(_, clues)| clues.mark())),
            date_order: sole(unsettled.filter_map(|(_, clues)| clues.order())),
        };
        let mut settled = Settled {
            notations: Notations::new(),
            remarks: Vec::new(),
        };
        for (path, clues) in &self.fields {
            let (field, given) = (Field { path, clues }, clues.applicable(given));
            let is_open = self.mapped.leaves_open(path);
            let obstacle = field.obstacle(given).filter(|_| is_open);
            let mut notation = Notation::default();
            if obstacle.is_none() && self.holds_figures(path, clues) {
                notation.decimal = field.decimal_mark(given, shown, delimiter)?;
                notation.currency = clues.unit;
                notation.doubts_points =
                    delimiter == Some(';') && field.known_mark(given, shown).is_none();
                notation.date_order = field.date_order(given, shown)?;
                settled
                    .remarks
                    .extend(field.describe(notation, self.mapped.kind(path)));
                settled.notations.insert(path.clone(), notation);
            }
            if clues.has_only_initials && self.with_na.contains(path) {
                settled.remarks.push(format!(
                    "in [{path}], NA is taken for no value; if it is a code like the others, give \
                     --missing ''"
                ));
            }
            if is_open && let Some(inner) = self.fields.keys().find(|other| is_inside(other, path))
            {
                settled.remarks.push(format!(
                    "[{path}] holds a value, but [{inner}] makes it an object, so rows with one of \
                     them are rejected; rename one, or map the object around them as flattened"
                ));
            }
            if is_open {
                let spelling = obstacle.map_or(field.spelling(notation), |_| Spelling::Short);
                settled.remarks.extend(field.doubt(spelling, obstacle));
                settled.remarks.extend(inferred.add(path, spelling));
            }
        }
        Ok(settled)
    }

    /// Whether the field's values will be read as numbers or dates.
    fn holds_figures(&self, path: &str, clues: &Clues) -> bool {
        if self.mapped.leaves_open(path) {
            return !matches!(
                clues.spelling,
                Spelling::Short | Spelling::Long | Spelling::Boolean
            );
        }
        matches!(
            self.mapped.kind(path),
            Kind::Whole | Kind::Fraction | Kind::IsoDate
        )
    }
}

/// The value that all of these are.
fn sole<T: PartialEq>(mut values: impl Iterator<Item = T>) -> Option<T> {
    let first = values.next()?;
    values.all(|value| value == first).then_some(first)
}

struct Field<'a> {
    path: &'a str,
    clues: &'a Clues,
}

impl<'a> Field<'a> {
    /// A value that keeps the field from having one notation.
    fn obstacle(&self, given: Conventions) -> Option<&'a str> {
        let clues = self.clues;
        let of_marks = clues.marks.conflict().filter(|_| given.decimal.is_none());
        let of_orders = clues
            .orders
            .conflict()
            .filter(|_| given.date_order.is_none() && !clues.may_start_with_years());
        clues.other_unit.as_deref().or(of_marks).or(of_orders)
    }

    fn known_mark(&self, given: Conventions, shown: Conventions) -> Option<DecimalMark> {
        given.decimal.or(self.clues.mark()).or(shown.decimal)
    }

    /// `None` if the numbers are plain.
    fn decimal_mark(
        &self,
        given: Conventions,
        shown: Conventions,
        delimiter: Option<char>,
    ) -> Result<Option<DecimalMark>> {
        let is_local = self.clues.local_number.is_some();
        // Where commas are decimal, cells are parted by semicolons, and `1.234` is a whole number.
        let is_doubtful = is_local || delimiter == Some(';');
        let mark = self.known_mark(given, shown);
        // Between commas, a cell such as "38,40" may be a list, and so proves nothing of other columns.
        if delimiter == Some(',') && !is_local && given.decimal.is_none() {
            return Ok(None);
        }
        match (mark, &self.clues.marks.ambiguous) {
            (None, Some(example)) if is_doubtful => bail!(
                "[{}] holds numbers such as [{example}], whose mark may be decimal or may group \
                 thousands; give --decimal point or --decimal comma",
                self.path
            ),
            (Some(DecimalMark::Comma), _) => Ok(mark),
            _ => Ok(is_local.then_some(DecimalMark::Point)),
        }
    }

    fn date_order(&self, given: Conventions, shown: Conventions) -> Result<Option<DateOrder>> {
        if let Some(example) = &self.clues.local_date
            && given.date_order.is_none()
            && self.clues.may_start_with_years()
        {
            bail!(
                "[{}] holds values such as [{example}], whose year may come first or last; give \
                 --date-order year-first, day-first or month-first, or --mapping if they are no dates",
                self.path
            );
        }
        let order = given.date_order.or(self.clues.order()).or(shown.date_order);
        match (order, &self.clues.orders.ambiguous) {
            (None, Some(example)) => bail!(
                "[{}] holds dates such as [{example}], and none shows whether the day or the month \
                 comes first; give --date-order day-first or --date-order month-first",
                self.path
            ),
            _ => Ok(order),
        }
    }

    fn spelling(&self, notation: Notation) -> Spelling {
        match (self.clues.spelling, notation.decimal) {
            (Spelling::LocalNumber | Spelling::Fraction, Some(mark)) => {
                match self.clues.has_fraction(mark) {
                    true => Spelling::Fraction,
                    false => Spelling::Whole,
                }
            }
            (Spelling::LocalDate, _) => Spelling::Date,
            (spelling, _) => spelling,
        }
    }

    fn may_count_days(&self) -> bool {
        self.clues.may_count_days && self.clues.spelling != Spelling::Placeholder
    }

    /// Why the inferred type may not be the one that the user expects.
    fn doubt(&self, spelling: Spelling, obstacle: Option<&str>) -> Option<String> {
        let (path, example) = (self.path, obstacle.unwrap_or(&self.clues.example));
        if spelling == Spelling::Short && self.clues.looks_like_figures() {
            return Some(format!(
                "[{path}] mostly looks like numbers or dates, but is a keyword because of the \
                 string [{example}]; --mapping sets another type, and --header-line a table's header"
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

    /// Shows by an example how a value was respelt, unless it starts with its year.
    fn describe(&self, notation: Notation, mapped: Kind) -> Option<String> {
        let clues = self.clues;
        if mapped == Kind::IsoDate
            && let Ok(number) = clues.example.parse()
        {
            let (example, reading) = (
                &clues.example,
                date_of_number(&clues.example, number).ok()??,
            );
            return Some(format!(
                "in [{}], [{example}] is read as {reading}",
                self.path
            ));
        }
        let number = clues
            .marks
            .ambiguous
            .as_ref()
            .or(clues.local_number.as_ref());
        let (example, reading) = match (number.zip(notation.decimal), &clues.local_date) {
            (Some((number, mark)), _) => (number, plain_number(number, mark)?.digits),
            (None, Some(date)) => (date, LocalDate::parse(date)?.to_iso(notation.date_order)?),
            (None, None) => return None,
        };
        let is_plain = clues.local_date.is_some() && example.get(..4) == reading.get(..4);
        (!is_plain).then(|| format!("in [{}], [{example}] is read as {reading}", self.path))
    }
}

impl Inferred {
    /// Returns a warning if the sources disagree, so that some lose their type.
    fn add(&mut self, path: &str, spelling: Spelling) -> Option<String> {
        let known = self.0.entry(path.to_owned()).or_insert(spelling);
        let was_typed = known.is_typed() || spelling.is_typed();
        *known = known.join(spelling);
        (was_typed && !known.is_typed()).then(|| {
            format!(
                "[{path}] has another type here than in an earlier file, so all of its values are \
                 stored as text, as they are written; --mapping sets a type"
            )
        })
    }

    /// The mapping of each field by its dotted path, in the order of the input.
    pub fn into_properties(self) -> Map<String, Value> {
        let mut properties = Map::new();
        for (path, spelling) in self.0 {
            // Of a value and an object with one name the earlier wins; the other's rows are rejected.
            let clashes = |known: &String| is_inside(known, &path) || is_inside(&path, known);
            if !properties.keys().any(clashes) {
                properties.insert(path, field_mapping(spelling));
            }
        }
        properties
    }
}

pub fn is_at_or_inside(path: &str, object: &str) -> bool {
    path == object || is_inside(path, object)
}

fn is_inside(path: &str, object: &str) -> bool {
    path.strip_prefix(object)
        .is_some_and(|rest| rest.starts_with('.'))
}

fn json_spelling(value: &Value) -> Spelling {
    match value {
        Value::Bool(_) => Spelling::Boolean,
        Value::Number(number) if number.is_i64() => Spelling::Whole,
        Value::Number(number) if number.is_f64() => Spelling::Fraction,
        Value::String(text) => Spelling::of_json_string(text),
        _ => Spelling::Short,
    }
}

fn field_mapping(spelling: Spelling) -> Value {
    match spelling {
        Spelling::Boolean => json!({"type": "boolean"}),
        Spelling::Whole => json!({"type": "long"}),
        Spelling::Fraction | Spelling::LocalNumber => json!({"type": "double"}),
        Spelling::Date | Spelling::LocalDate => json!({"type": "date"}),
        Spelling::Short | Spelling::Placeholder => json!({"type": "keyword"}),
        Spelling::Long => json!({
            "type": "text",
            "fields": {"keyword": {"type": "keyword", "ignore_above": LONGEST_KEYWORD}},
        }),
    }
}
