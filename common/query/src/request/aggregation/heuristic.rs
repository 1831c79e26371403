//! The ways to score how significant a key is.

use reckon_base::json::Object;
use reckon_base::{Error, Result};
use reckon_script::{Context, Machine, NoDocument, Script, Value};
use serde::{Deserialize, Serialize};

use crate::request::Parser;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Heuristic {
    ChiSquare(Comparison),
    GoogleDistance(Comparison),
    Jlh,
    MutualInformation(Comparison),
    Percentage,
    Script(Script),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Comparison {
    background_is_superset: bool,
    /// True if a key also scores when it is rarer in the foreground than in the background.
    includes_negatives: bool,
}

/// Says that `count` of the `size` documents in a set have a key.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    pub count: u64,
    pub size: u64,
}

type Parse = fn(&mut Object<'_>, &mut Parser<'_>) -> Result<Heuristic>;

const HEURISTICS: [(&str, Parse); 6] = [
    ("chi_square", |options, _| {
        Comparison::parse(options).map(Heuristic::ChiSquare)
    }),
    ("gnd", |options, _| {
        Ok(Heuristic::GoogleDistance(Comparison {
            background_is_superset: options.get_or("background_is_superset", true)?,
            includes_negatives: true,
        }))
    }),
    ("jlh", |_, _| Ok(Heuristic::Jlh)),
    ("mutual_information", |options, _| {
        Comparison::parse(options).map(Heuristic::MutualInformation)
    }),
    ("percentage", |_, _| Ok(Heuristic::Percentage)),
    ("script_heuristic", |options, parser| {
        Script::parse(options.require("script")?, Context::Bucket, parser).map(Heuristic::Script)
    }),
];

impl Heuristic {
    pub(super) fn parse(body: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        let mut chosen = None;
        for (name, parse) in HEURISTICS {
            let Some(mut options) = body.get::<Object<'_>>(name)? else {
                continue;
            };
            if let Some((other, _)) = chosen.replace((name, parse(&mut options, parser)?)) {
                return Err(Error::illegal_argument(format!(
                    "keys are scored in one way, so give [{other}] or [{name}], not both"
                )));
            }
            options.finish()?;
        }
        Ok(chosen.map_or(Self::Jlh, |(_, heuristic)| heuristic))
    }

    /// Returns the score of a key. Only a key that scores above 0 is significant.
    pub fn score(&self, foreground: Share, background: Share) -> Result<f64> {
        let compare = |how: &Comparison, score: fn(&Table) -> f64| {
            let table = how.table(foreground, background)?;
            let is_wanted = how.includes_negatives || table.determinant() >= 0.0;
            Ok(if is_wanted { score(&table) } else { 0.0 })
        };
        match self {
            Self::ChiSquare(how) => compare(how, Table::chi_square),
            Self::GoogleDistance(how) => compare(how, Table::closeness),
            Self::Jlh => Ok(jlh(foreground, background)),
            Self::MutualInformation(how) => compare(how, Table::mutual_information),
            Self::Percentage if background.count == 0 => Ok(0.0),
            Self::Percentage => Ok(foreground.count as f64 / background.count as f64),
            Self::Script(script) => scripted(script, foreground, background),
        }
    }
}

/// Returns the JLH score: the absolute rise in the key's frequency from background to foreground,
/// times the relative rise.
fn jlh(foreground: Share, background: Share) -> f64 {
    if foreground.size == 0 || background.size == 0 {
        return 0.0;
    }
    let in_foreground = foreground.count as f64 / foreground.size as f64;
    // With a `background_filter`, the key may have no background documents. Counting at least one
    // avoids a division by zero.
    let in_background = background.count.max(1) as f64 / background.size as f64;
    (in_foreground - in_background).max(0.0) * (in_foreground / in_background)
}

fn scripted(script: &Script, foreground: Share, background: Share) -> Result<f64> {
    let mut machine = Machine::new(script)?;
    for (name, count) in [
        ("_subset_freq", foreground.count),
        ("_subset_size", foreground.size),
        ("_superset_freq", background.count),
        ("_superset_size", background.size),
    ] {
        machine.set_param(name, Value::Long(count.cast_signed()))?;
    }
    let score = machine.run(&mut NoDocument)?.number();
    score.map_err(|error| script.bad_result(error))
}

impl Comparison {
    fn parse(options: &mut Object<'_>) -> Result<Self> {
        Ok(Self {
            background_is_superset: options.get_or("background_is_superset", true)?,
            includes_negatives: options.get_or("include_negatives", false)?,
        })
    }

    fn table(self, foreground: Share, background: Share) -> Result<Table> {
        let row = |share: Share| [share.count as f64, share.size as f64 - share.count as f64];
        let (inside, mut outside) = (row(foreground), row(background));
        if self.background_is_superset {
            outside = [outside[0] - inside[0], outside[1] - inside[1]];
        }
        if outside.iter().any(|count| *count < 0.0) {
            return Err(Error::illegal_argument(
                "the background lacks documents of the foreground; set [background_is_superset] to false",
            ));
        }
        Ok(Table([inside, outside]))
    }
}

/// A contingency table of document counts. The rows are inside and outside the foreground, and the
/// columns are with and without the key.
struct Table([[f64; 2]; 2]);

impl Table {
    fn row(&self, row: usize) -> f64 {
        self.0[row][0] + self.0[row][1]
    }

    fn column(&self, column: usize) -> f64 {
        self.0[0][column] + self.0[1][column]
    }

    fn total(&self) -> f64 {
        self.row(0) + self.row(1)
    }

    /// The determinant is negative if the key is rarer inside the foreground than outside it.
    fn determinant(&self) -> f64 {
        self.0[0][0] * self.0[1][1] - self.0[0][1] * self.0[1][0]
    }

    fn chi_square(&self) -> f64 {
        let margins = self.row(0) * self.row(1) * self.column(0) * self.column(1);
        self.total() * self.determinant().powi(2) / margins
    }

    fn mutual_information(&self) -> f64 {
        let bits = |(row, column): (usize, usize)| match self.0[row][column] {
            0.0 => 0.0,
            count => {
                let surprise = self.total() * count / (self.row(row) * self.column(column));
                count / self.total() * surprise.log2()
            }
        };
        [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().map(bits).sum()
    }

    /// Returns `exp(-d)`, where `d` is Cilibrasi and Vitányi's normalised Google distance, so that
    /// a closer key scores higher.
    fn closeness(&self) -> f64 {
        let (inside, with_key, both) = (self.row(0), self.column(0), self.0[0][0]);
        if inside == both && with_key == both {
            return 1.0;
        }
        let distance =
            (inside.max(with_key) / both).ln() / (self.total() / inside.min(with_key)).ln();
        (-distance).exp()
    }
}
