//! What the values of a field say about its type, and how they are spelt.

mod clues;
mod dates;
mod infer;
mod numbers;
mod spelling;

use clap::Args;
use hashbrown::HashMap;

pub use self::dates::{DateOrder, LocalDate, date_of_number};
pub use self::infer::{Inferred, Survey, is_at_or_inside};
pub use self::numbers::{DecimalMark, plain_number};
pub use self::spelling::{
    Spelling, boolean, has_date_and_time, is_digits, is_iso_date, is_placeholder,
};

/// The writer's conventions, for where the values leave them open.
#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Reading")]
pub struct Conventions {
    /// The mark before a fraction, which decides what 1,234 is [default: what the values show]
    #[arg(long, env = "RECKON_DECIMAL", value_name = "MARK")]
    decimal: Option<DecimalMark>,

    /// What 01/02/2024 or 24/01/02 means [default: what the values show]
    #[arg(long, env = "RECKON_DATE_ORDER", value_name = "ORDER")]
    date_order: Option<DateOrder>,
}

/// The cells that stand for no value, in any column.
#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub struct Missing {
    /// What a table's cell holds if it has no value, beside nothing at all; '' keeps even NA
    #[arg(long, env = "RECKON_MISSING", value_name = "TEXT,...")]
    #[arg(
        allow_hyphen_values = true,
        value_delimiter = ',',
        default_value = "NA,\\N"
    )]
    missing: Vec<String>,
}

impl Missing {
    pub fn includes(&self, cell: &str) -> bool {
        cell.is_empty() || self.missing.iter().any(|word| word == cell)
    }
}

/// How one field of a source spells its values, where that is not how the cluster does.
#[derive(Clone, Copy, Default)]
pub struct Notation {
    pub decimal: Option<DecimalMark>,
    pub currency: Option<char>,
    pub date_order: Option<DateOrder>,
    /// Whether nothing has shown yet what `1.234` would mean.
    pub doubts_points: bool,
}

/// By dotted path.
pub type Notations = HashMap<String, Notation>;
