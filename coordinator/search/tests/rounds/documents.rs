//! The documents of the tests, and random ways to spread them over shards.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::{Value, json};

#[derive(Clone, Debug, Default)]
pub struct Document {
    /// The document's position in its shard.
    pub number: u32,
    pub tea: String,
    pub town: String,
    /// Prices are integers, so that their sums are the same in any order.
    pub price: Option<i64>,
    pub day: i64,
    pub cups: i64,
}

pub fn mapping() -> Value {
    let (keyword, long) = (json!({"type": "keyword"}), json!({"type": "long"}));
    json!({"properties": {"tea": keyword, "town": keyword, "price": long, "day": long, "cups": long}})
}

impl Document {
    pub fn keyword(&self, field: &str) -> &str {
        match field {
            "tea" => &self.tea,
            "town" => &self.town,
            _ => panic!("[{field}] is not a keyword field"),
        }
    }
}

/// Groups documents by a keyword field, in key order.
pub fn group_by<'d>(
    field: &str,
    documents: impl IntoIterator<Item = &'d Document>,
) -> BTreeMap<&'d str, Vec<&'d Document>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for document in documents {
        groups
            .entry(document.keyword(field))
            .or_default()
            .push(document);
    }
    groups
}

/// Returns the documents of 1 to 9 shards, with up to `max_shard_size` documents in each.
///
/// The keys are either skewed or evenly spread, and the shards either agree on the frequent keys or
/// not. Narrow ranges of values make many ties. Some shards are empty.
pub fn random_shards(rng: &mut Rng, max_shard_size: u32) -> Vec<Vec<Document>> {
    let tea_count = pick(rng, &[3, 25, 60, 200]);
    let town_count = pick(rng, &[2, 40]);
    let skew = pick(rng, &[1, 3]);
    let (lowest_price, highest_price) = pick(rng, &[(0, 2), (1, 100), (-50, 50), (-100, -1)]);
    let missing_price_percent = pick(rng, &[0, 30]);
    let day_count = pick(rng, &[3, 1000]);
    let shards_agree = rng.bool();
    let shard_count = rng.usize(1..=9);
    let shard = |_| {
        let offset = if shards_agree {
            0
        } else {
            rng.usize(..tea_count)
        };
        let size = if rng.u8(..10) == 0 {
            0
        } else {
            rng.u32(..=max_shard_size)
        };
        let document = |number| {
            let tea = (rng.f64().powi(skew) * tea_count as f64) as usize;
            Document {
                number,
                tea: format!("tea{}", (tea + offset) % tea_count),
                town: format!("town{}", rng.usize(..town_count)),
                price: Some(rng.i64(lowest_price..=highest_price))
                    .filter(|_| rng.u8(..100) >= missing_price_percent),
                day: rng.i64(0..day_count),
                cups: rng.i64(0..20),
            }
        };
        (0..size).map(document).collect()
    };
    (0..shard_count).map(shard).collect()
}

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}
