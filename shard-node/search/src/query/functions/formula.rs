//! The functions of `function_score`, bound to the columns of one shard.

use reckon_base::{Error, Result};
use reckon_columns::doc_set::DocId;
use reckon_query::request::query::{self as request, FieldValueFactor};
use reckon_schema::mapping::Field;
use reckon_script::Script;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Match;
use super::decay::Decay;
use super::field_values::FieldValues;
use crate::scripts::DocScript;
use crate::searcher::Searcher;

/// Computes the value of one score function for a document.
pub(crate) enum Formula {
    One,
    /// A `field_value_factor`. Its values are `None` if the field is not mapped.
    FieldValue(FieldValueFactor, Option<FieldValues>),
    Random(u64, Identity),
    Decay(Box<Decay>),
    Script(Script),
}

/// The property of a document that `random_score` hashes.
pub(crate) enum Identity {
    Document,
    Id,
    SeqNo,
    Value(FieldValues),
}

type Evaluator<'a> = Box<dyn FnMut(Match) -> Result<f64> + 'a>;

impl Formula {
    pub(crate) fn bind(searcher: &Searcher, formula: &request::Formula) -> Result<Self> {
        Ok(match formula {
            request::Formula::One => Self::One,
            request::Formula::FieldValue(factor) => {
                let field = match factor.missing {
                    Some(_) => searcher.field(&factor.field),
                    None => Some(mapped(searcher, &factor.field)?),
                };
                let values = field.map(|field| FieldValues::numbers(searcher, field));
                Self::FieldValue(factor.clone(), values.transpose()?)
            }
            request::Formula::Random { seed, field } => {
                let identity = match field.as_deref() {
                    None => Identity::Document,
                    Some("_id") => Identity::Id,
                    Some("_seq_no") => Identity::SeqNo,
                    Some(name) => {
                        Identity::Value(FieldValues::open(searcher, mapped(searcher, name)?)?)
                    }
                };
                // Different shards reuse the same sequence numbers, so the seed includes the shard.
                let shard = format!("{}/{}", searcher.definition.name, searcher.shard.in_index);
                Self::Random(xxh3_64_with_seed(shard.as_bytes(), *seed), identity)
            }
            request::Formula::Decay(decay) => Self::Decay(Box::new(Decay::bind(
                searcher,
                decay,
                mapped(searcher, &decay.field)?,
            )?)),
            request::Formula::Script(script) => Self::Script(script.clone()),
        })
    }

    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::One => "constant",
            Self::FieldValue(..) => "field_value_factor",
            Self::Random(..) => "random_score",
            Self::Decay(_) => "decay",
            Self::Script(_) => "script_score",
        }
    }

    pub(crate) fn evaluator<'a>(
        &'a self,
        searcher: &'a Searcher,
        segment: usize,
    ) -> Result<Evaluator<'a>> {
        Ok(match self {
            Self::One => Box::new(|_| Ok(1.0)),
            Self::FieldValue(factor, values) => Box::new(move |(doc, _)| {
                let first = values
                    .as_ref()
                    .and_then(|values| values.numbers_of(segment, doc).next());
                let value = first.or(factor.missing).ok_or_else(|| {
                    Error::illegal_argument(format!(
                        "a document has no value for [{}]; give [field_value_factor] a [missing]",
                        factor.field
                    ))
                })?;
                Ok((factor.modifier)(value * f64::from(factor.factor)))
            }),
            Self::Random(seed, identity) => Box::new(move |(doc, _)| {
                let hash = identity.hash(searcher, segment, doc, *seed)?;
                // Keep only as many bits as an `f32` holds, so that no score rounds up to 1.
                Ok((hash >> (u64::BITS - f32::MANTISSA_DIGITS)) as f64
                    / f64::from(1_u32 << f32::MANTISSA_DIGITS))
            }),
            Self::Decay(decay) => Box::new(move |(doc, _)| Ok(decay.of(segment, doc))),
            Self::Script(script) => {
                let mut script = DocScript::new(searcher, script)?;
                Box::new(move |(doc, score)| script.number(segment, doc, score))
            }
        })
    }
}

impl Identity {
    fn hash(&self, searcher: &Searcher, segment: usize, doc: DocId, seed: u64) -> Result<u64> {
        let hash = |bytes: &[u8]| xxh3_64_with_seed(bytes, seed);
        Ok(match self {
            Self::Document => hash(&((segment as u64) << 32 | u64::from(doc)).to_le_bytes()),
            Self::Id => hash(searcher.segment(segment).stored(doc)?.id.as_bytes()),
            Self::SeqNo => hash(&searcher.segment(segment).versions(doc).seq_no.to_le_bytes()),
            Self::Value(values) => hash(
                &values
                    .of(segment, doc)
                    .next()
                    .map_or(Vec::new(), |value| value.to_key()),
            ),
        })
    }
}

fn mapped<'a>(searcher: &'a Searcher, name: &str) -> Result<&'a Field> {
    let field = searcher.field(name);
    field.ok_or_else(|| {
        searcher.query_error(format!(
            "cannot score by the field [{name}], which is not mapped"
        ))
    })
}
