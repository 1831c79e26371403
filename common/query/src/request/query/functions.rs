//! Queries that compute scores: `function_score` and `script_score`.

use reckon_base::json::{FromJson, Object};
use reckon_base::{Error, Result};
use reckon_script::{Context, Script};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Literal, Query, QueryKind, non_negative, with_options};
use crate::request::Parser;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FunctionScoreQuery {
    pub query: Query,
    pub functions: Vec<ScoreFunction>,
    /// How the values of the functions are combined with each other.
    pub score_mode: Combination,
    /// How the combined value of the functions is combined with the query's score.
    pub boost_mode: Combination,
    pub max_boost: f32,
    pub min_score: Option<f32>,
    /// If true, the boost multiplies the final score. Otherwise it multiplies the inner query's score.
    pub boosts_result: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Combination {
    Multiply,
    Sum,
    Average,
    Max,
    Min,
    /// As a `score_mode`, this takes the first function whose filter matches. As a `boost_mode`, it takes
    /// the functions' value and ignores the query's score.
    First,
}

impl Combination {
    fn read(options: &mut Object<'_>, key: &'static str, word_for_first: &str) -> Result<Self> {
        let choices = [
            ("multiply", Self::Multiply),
            ("sum", Self::Sum),
            ("avg", Self::Average),
            ("max", Self::Max),
            ("min", Self::Min),
            (word_for_first, Self::First),
        ];
        Ok(options.choice(key, &choices)?.unwrap_or(Self::Multiply))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScoreFunction {
    pub filter: Option<Query>,
    pub weight: f32,
    pub formula: Formula,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Formula {
    One,
    FieldValue(FieldValueFactor),
    Random { seed: u64, field: Option<String> },
    Decay(Decay),
    Script(Script),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FieldValueFactor {
    pub field: String,
    pub factor: f32,
    #[serde(with = "modifier_name")]
    pub modifier: Modifier,
    pub missing: Option<f64>,
}

pub type Modifier = fn(f64) -> f64;

static MODIFIERS: [(&str, Modifier); 10] = [
    ("none", |value| value),
    ("log", f64::log10),
    ("log1p", |value| (value + 1.0).log10()),
    ("log2p", |value| (value + 2.0).log10()),
    ("ln", f64::ln),
    ("ln1p", f64::ln_1p),
    ("ln2p", |value| (value + 2.0).ln()),
    ("square", |value| value * value),
    ("sqrt", f64::sqrt),
    ("reciprocal", f64::recip),
];

/// A score that falls with the distance from an origin. The origin, scale and offset stay unparsed
/// here, because their syntax depends on the field's type in each index.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Decay {
    pub curve: Curve,
    pub field: String,
    pub origin: Option<Value>,
    pub scale: Literal,
    pub offset: Option<Literal>,
    /// The score of a document whose distance equals `scale`.
    pub decay: f64,
    /// How the distances are combined if a document has several values.
    pub multi_value_mode: Combination,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Curve {
    Gauss,
    Exponential,
    Linear,
}

impl Curve {
    /// Returns the score at a distance, which is given as a multiple of the scale.
    pub fn at(self, distance: f64, decay: f64) -> f64 {
        match self {
            Self::Gauss => decay.powf(distance * distance),
            Self::Exponential => decay.powf(distance),
            Self::Linear => (1.0 - distance * (1.0 - decay)).max(0.0),
        }
    }
}

type ReadFormula = fn(Object<'_>, &mut Parser<'_>) -> Result<Formula>;

const FORMULAS: [(&str, ReadFormula); 6] = [
    ("field_value_factor", read_field_value),
    ("random_score", read_random),
    ("gauss", |body, _| read_decay(Curve::Gauss, body)),
    ("exp", |body, _| read_decay(Curve::Exponential, body)),
    ("linear", |body, _| read_decay(Curve::Linear, body)),
    ("script_score", |mut body, parser| {
        let formula = read_script(&mut body, parser)?;
        body.finish().map(|()| formula)
    }),
];

fn read_script(body: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Formula> {
    Script::parse(body.require("script")?, Context::Document, parser).map(Formula::Script)
}

fn read_field_value(mut body: Object<'_>, _: &mut Parser<'_>) -> Result<Formula> {
    let factor = FieldValueFactor {
        field: body.require("field")?,
        factor: body.get_or("factor", 1.0)?,
        modifier: body
            .choice("modifier", &MODIFIERS)?
            .unwrap_or(MODIFIERS[0].1),
        missing: body.get("missing")?,
    };
    body.finish().map(|()| Formula::FieldValue(factor))
}

fn read_random(mut body: Object<'_>, parser: &mut Parser<'_>) -> Result<Formula> {
    let stated = body.get::<String>("seed")?;
    let field = body.get::<String>("field")?;
    let formula = Formula::Random {
        field: field.or(stated.as_ref().map(|_| "_seq_no".to_owned())),
        seed: stated.map_or(parser.now_millis().cast_unsigned(), |seed| {
            xxhash_rust::xxh3::xxh3_64(seed.as_bytes())
        }),
    };
    body.finish().map(|()| formula)
}

fn read_decay(curve: Curve, mut body: Object<'_>) -> Result<Formula> {
    let modes = [
        ("min", Combination::Min),
        ("max", Combination::Max),
        ("avg", Combination::Average),
        ("sum", Combination::Sum),
    ];
    let multi_value_mode = body
        .choice("multi_value_mode", &modes)?
        .unwrap_or(Combination::Min);
    let [(field, options)] = body.rest()[..] else {
        return Err(Error::parsing(format!("[{}] takes one field", body.name())));
    };
    let mut options = Object::from_json(field, options)?;
    let decay = Decay {
        curve,
        field: field.to_owned(),
        origin: options.get("origin")?,
        offset: options.get("offset")?,
        decay: options.get_or("decay", 0.5)?,
        scale: options.require("scale")?,
        multi_value_mode,
    };
    if decay.decay <= 0.0 || decay.decay >= 1.0 {
        return Err(Error::illegal_argument("[decay] must lie between 0 and 1"));
    }
    options.finish().map(|()| Formula::Decay(decay))
}

/// Reads a function, which has a formula, a weight or both. Returns `None` if there is neither.
fn read_function(body: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Option<ScoreFunction>> {
    let mut formulas = Vec::new();
    for (key, read) in FORMULAS {
        formulas.extend(
            body.get(key)?
                .map(|options| read(options, parser))
                .transpose()?,
        );
    }
    if formulas.len() > 1 {
        return Err(Error::parsing(
            "give each function an entry of its own in [functions]",
        ));
    }
    let weight = non_negative(body, "weight")?;
    let formula = formulas.pop().or(weight.map(|_| Formula::One));
    Ok(formula.map(|formula| ScoreFunction {
        filter: None,
        weight: weight.unwrap_or(1.0),
        formula,
    }))
}

fn read_entry(mut entry: Object<'_>, parser: &mut Parser<'_>) -> Result<ScoreFunction> {
    let filter = Query::option(&mut entry, "filter", parser)?;
    let function = read_function(&mut entry, parser)?;
    entry.finish()?;
    let function = function
        .ok_or_else(|| Error::parsing("an entry of [functions] needs a function or a [weight]"))?;
    Ok(ScoreFunction { filter, ..function })
}

pub(super) fn parse_function_score(
    name: &str,
    body: &Value,
    parser: &mut Parser<'_>,
) -> Result<Query> {
    with_options(name, body, |body| {
        let functions = match (
            read_function(body, parser)?,
            body.get::<Vec<Object<'_>>>("functions")?,
        ) {
            (only, None) => Vec::from_iter(only),
            (None, Some(entries)) => {
                super::check_clause_count(entries.len())?;
                entries
                    .into_iter()
                    .map(|entry| read_entry(entry, parser))
                    .collect::<Result<_>>()?
            }
            _ => {
                return Err(Error::parsing(format!(
                    "[{name}] takes either [functions] or one function beside its query"
                )));
            }
        };
        Ok(QueryKind::FunctionScore(Box::new(FunctionScoreQuery {
            query: Query::option(body, "query", parser)?.unwrap_or_else(Query::match_all),
            functions,
            score_mode: Combination::read(body, "score_mode", "first")?,
            boost_mode: Combination::read(body, "boost_mode", "replace")?,
            max_boost: body.get_or("max_boost", f32::MAX)?,
            min_score: body.get("min_score")?,
            boosts_result: false,
        })))
    })
}

pub(super) fn parse_script_score(
    name: &str,
    body: &Value,
    parser: &mut Parser<'_>,
) -> Result<Query> {
    with_options(name, body, |body| {
        let formula = read_script(body, parser)?;
        Ok(QueryKind::FunctionScore(Box::new(FunctionScoreQuery {
            query: Query::required(body, "query", parser)?,
            functions: vec![ScoreFunction {
                filter: None,
                weight: 1.0,
                formula,
            }],
            score_mode: Combination::First,
            boost_mode: Combination::First,
            max_boost: f32::MAX,
            min_score: body.get("min_score")?,
            boosts_result: true,
        })))
    })
}

/// Serialises a [`Modifier`] as its name in [`MODIFIERS`].
mod modifier_name {
    use serde::{Deserialize, Deserializer, Serializer, de, ser};

    use super::{MODIFIERS, Modifier};

    pub fn serialize<S: Serializer>(modifier: &Modifier, serializer: S) -> Result<S::Ok, S::Error> {
        let known = MODIFIERS
            .iter()
            .find(|(_, each)| std::ptr::fn_addr_eq(*each, *modifier));
        let (name, _) = known.ok_or_else(|| ser::Error::custom("the modifier has no name"))?;
        serializer.serialize_str(name)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Modifier, D::Error> {
        let name = String::deserialize(deserializer)?;
        let known = MODIFIERS.iter().find(|(each, _)| *each == name);
        let (_, modifier) = known.ok_or_else(|| de::Error::custom("the modifier is unknown"))?;
        Ok(*modifier)
    }
}
