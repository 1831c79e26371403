//! Generates random documents, and writes them in several segments, mixed with updates and deletes.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use fastrand::Rng;
use reckon_integration_tests::{Body, Http};
use serde_json::{Map, Value, json};

use super::value::Scalar;

const SEGMENTS: usize = 3;
/// A shard with at most 1024 buckets sends all of them in the first round. Shards need more than
/// that to exercise the later rounds.
const DOCUMENTS_PER_SHARD: usize = 1700;
/// This limit keeps the test quick. With many shards, it means that only multi-valued fields,
/// `multi_terms` and nested rankings have enough buckets for later rounds.
const MOST_DOCUMENTS: usize = 5100;
const MANY: u32 = 6000;

/// How the values of the key fields are distributed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// A few keys are frequent, and most are rare.
    Skewed,
    Flat,
    /// All keys are about equally frequent and metrics have few values, so there are many ties.
    Tied,
    /// Like `Skewed`, but most words are routed so that each is on a single shard.
    Lopsided,
}

impl Shape {
    pub const ALL: [Self; 4] = [Self::Skewed, Self::Flat, Self::Tied, Self::Lopsided];
}

pub struct Field {
    pub name: &'static str,
    mapped_as: &'static str,
    distinct: u32,
    /// The share of documents that have the field.
    presence: f64,
    most_values: usize,
    /// Returns the field's n-th distinct value. In skewed data, a low n means a frequent value.
    pub value: fn(u32) -> Scalar,
}

impl Field {
    const fn new(
        name: &'static str,
        mapped_as: &'static str,
        (distinct, presence, most_values): (u32, f64, usize),
        value: fn(u32) -> Scalar,
    ) -> Self {
        Self {
            name,
            mapped_as,
            distinct,
            presence,
            most_values,
            value,
        }
    }

    pub fn is_keyword(&self) -> bool {
        self.mapped_as == "keyword"
    }
}

/// Shuffles the ranks, so that the order of the keys is unrelated to their frequency.
fn scatter(rank: u32) -> i64 {
    i64::from(rank) * 7919 % 10_007
}

fn word(rank: u32) -> Scalar {
    Scalar::Text(format!("w{}", scatter(rank)))
}

fn huge(rank: u32) -> Scalar {
    Scalar::Long(match rank {
        1 => i64::MAX,
        2 => i64::MIN,
        _ => i64::from(rank).pow(2).wrapping_mul(0x1e37_79b9_7f4a_7c15),
    })
}

fn ratio(rank: u32) -> Scalar {
    let scattered = scatter(rank);
    Scalar::Double((scattered as f64 - 5000.5) * 10f64.powi(scattered as i32 % 7 * 40 - 120))
}

/// Returns a multiple of 0.25. Sums of such numbers are exact in any order, so the model and the
/// cluster see the same ties.
fn quarters(rank: u32) -> Scalar {
    Scalar::Double(f64::from(rank) / 4.0)
}

fn either_sign(rank: u32) -> Scalar {
    Scalar::Long(i64::from(rank) * if rank.is_multiple_of(2) { 1 } else { -1 })
}

pub static KEYS: [Field; 11] = [
    Field::new("word", "keyword", (MANY, 0.95, 1), word),
    Field::new("tags", "keyword", (MANY, 0.9, 6), word),
    Field::new("group", "keyword", (12, 0.9, 1), word),
    Field::new("number", "long", (MANY, 1.0, 1), |rank| {
        Scalar::Long(scatter(rank) * 3 - 9000)
    }),
    Field::new("huge", "long", (MANY, 0.9, 4), huge),
    Field::new("small", "integer", (40, 0.8, 2), either_sign),
    Field::new("ratio", "double", (MANY, 0.9, 3), ratio),
    Field::new("weight", "float", (300, 0.9, 1), quarters),
    Field::new("time", "date", (MANY, 0.95, 1), |rank| {
        Scalar::Date(scatter(rank) as u32 * 8)
    }),
    Field::new("address", "ip", (MANY, 0.95, 1), |rank| {
        Scalar::Address((scatter(rank) as u32 * 400_009).into())
    }),
    Field::new("flag", "boolean", (2, 0.8, 1), |rank| {
        Scalar::Flag(rank % 2 == 1)
    }),
];

pub static METRICS: [Field; 4] = [
    Field::new("price", "double", (4000, 1.0, 1), quarters),
    Field::new("change", "long", (1000, 0.9, 3), either_sign),
    Field::new("loss", "long", (500, 1.0, 1), |rank| {
        Scalar::Long(-1 - i64::from(rank))
    }),
    Field::new("bonus", "double", (100, 0.1, 1), quarters),
];

pub fn field(name: &str) -> &'static Field {
    let found = KEYS.iter().chain(&METRICS).find(|field| field.name == name);
    found.unwrap_or_else(|| panic!("there is no field {name}"))
}

pub struct Document {
    /// A unique number, which is also the document's id.
    pub serial: usize,
    routing: String,
    fields: BTreeMap<&'static str, Vec<Scalar>>,
}

impl Document {
    pub fn values(&self, field: &str) -> &[Scalar] {
        self.fields.get(field).map_or(&[], Vec::as_slice)
    }

    fn action(&self, name: &str) -> Value {
        json!({name: {"_id": self.serial.to_string(), "routing": self.routing}})
    }

    fn index_lines(&self) -> [Value; 2] {
        let mut source = Map::from_iter([("serial".to_owned(), json!(self.serial))]);
        for (name, values) in &self.fields {
            source.insert(
                (*name).to_owned(),
                values.iter().map(Scalar::to_json).collect(),
            );
        }
        [self.action("index"), source.into()]
    }
}

pub struct Corpus {
    shape: Shape,
    documents: Vec<Document>,
}

impl Corpus {
    pub fn load(
        http: &Http,
        index: &str,
        shards: usize,
        shape: Shape,
        rng: &mut Rng,
    ) -> Result<Self> {
        let mut properties = json!({"serial": {"type": "long"}});
        for field in KEYS.iter().chain(&METRICS) {
            properties[field.name] = json!({"type": field.mapped_as});
        }
        let settings = json!({"number_of_shards": shards});
        let definition = json!({"settings": settings, "mappings": {"properties": properties}});
        http.put(index, definition)?.ok()?;

        let mut corpus = Self {
            shape,
            documents: Vec::new(),
        };
        let batch = (shards * DOCUMENTS_PER_SHARD).min(MOST_DOCUMENTS) / SEGMENTS;
        for segment in 0..SEGMENTS {
            let mut lines = Vec::new();
            for serial in segment * batch..(segment + 1) * batch {
                let document = corpus.generate(serial, rng);
                lines.extend(document.index_lines());
                corpus.documents.push(document);
            }
            lines.extend(corpus.revise(batch / 30, rng));
            let path = format!("{index}/_bulk?refresh=true&filter_path=errors,items.*.error");
            let reply = http.post(&path, Body::lines(lines))?.ok()?;
            ensure!(reply["errors"] == false, "{reply}");
        }
        Ok(corpus)
    }

    pub fn documents(&self) -> &[Document] {
        &self.documents
    }

    /// Returns a value that is likely to occur in the field.
    pub fn sample(&self, field: &Field, rng: &mut Rng) -> Value {
        let serial = rng.usize(..self.documents.len());
        (field.value)(self.rank(field.distinct, serial, rng)).to_json()
    }

    /// Deletes `count` documents and replaces as many. Returns the bulk lines that make the same
    /// changes in the cluster.
    fn revise(&mut self, count: usize, rng: &mut Rng) -> Vec<Value> {
        let mut lines = Vec::new();
        for _ in 0..count {
            let deleted = self
                .documents
                .swap_remove(rng.usize(..self.documents.len()));
            lines.push(deleted.action("delete"));
            let replaced = rng.usize(..self.documents.len());
            self.documents[replaced].fields = self.generate(rng.usize(..1 << 20), rng).fields;
            lines.extend(self.documents[replaced].index_lines());
        }
        lines
    }

    fn generate(&self, serial: usize, rng: &mut Rng) -> Document {
        let mut fields = BTreeMap::new();
        for field in &KEYS {
            fields.insert(field.name, self.values(field, field.distinct, serial, rng));
        }
        for field in &METRICS {
            let distinct = if self.shape == Shape::Tied {
                3
            } else {
                field.distinct
            };
            fields.insert(field.name, self.values(field, distinct, serial, rng));
        }
        let routing = match fields["word"].first() {
            Some(Scalar::Text(word)) if self.shape == Shape::Lopsided && !word.ends_with('7') => {
                word.clone()
            }
            _ => serial.to_string(),
        };
        Document {
            serial,
            routing,
            fields,
        }
    }

    fn values(&self, field: &Field, distinct: u32, serial: usize, rng: &mut Rng) -> Vec<Scalar> {
        if rng.f64() >= field.presence {
            return Vec::new();
        }
        let places = 0..rng.usize(1..=field.most_values);
        let value = |place| (field.value)(self.rank(distinct, serial + place * 601, rng));
        let mut values: Vec<Scalar> = places.map(value).collect();
        // A keyword counts once in a document, while a number counts as often as it occurs.
        if field.is_keyword() {
            values.sort();
            values.dedup();
        }
        values
    }

    fn rank(&self, distinct: u32, turn: usize, rng: &mut Rng) -> u32 {
        match self.shape {
            Shape::Tied => turn as u32 % distinct.min(2500),
            Shape::Skewed | Shape::Lopsided if rng.u8(..4) == 0 => {
                f64::from(distinct).powf(rng.f64()) as u32 - 1
            }
            _ => rng.u32(..distinct),
        }
    }
}
