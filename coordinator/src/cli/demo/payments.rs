//! Generates the demo's payments from a fixed seed. A few products sell far better than the rest,
//! while all customers spend about the same.

use anyhow::Result;
use jiff::Timestamp;
use serde_json::{Value, json};

const SEED: u64 = 7;
/// 2025-01-01T00:00:00Z
const FIRST_SECOND: i64 = 1_735_689_600;
const SECONDS: i64 = 90 * 24 * 60 * 60;

const MATERIALS: [&str; 7] = [
    "Copper", "Walnut", "Steel", "Bamboo", "Glass", "Slate", "Enamel",
];
const GOODS: [(&str, u32); 8] = [
    ("kettle", 4_950),
    ("tray", 1_875),
    ("lamp", 6_499),
    ("bowl", 1_225),
    ("clock", 3_890),
    ("mug", 845),
    ("vase", 2_760),
    ("stool", 7_915),
];
const CUSTOMERS: [&str; 10] = [
    "Amara", "Bo", "Chen", "Dalia", "Emil", "Farah", "Goran", "Hana", "Ines", "Jomo",
];

pub fn mapping() -> Value {
    json!({"properties": {
        "product": {"type": "keyword"},
        "customer": {"type": "keyword"},
        "amount": {"type": "double"},
        "time": {"type": "date"},
    }})
}

/// Returns the body of a bulk request. The ids are fixed, so that every run puts the same documents
/// in the same shards.
pub fn bulk_body(count: u64) -> Result<String> {
    let mut random = fastrand::Rng::with_seed(SEED);
    let lines = (0..count).map(|id| {
        let action = json!({"index": {"_id": id.to_string()}});
        Ok(format!("{action}\n{}\n", payment(&mut random)?))
    });
    lines.collect()
}

fn payment(random: &mut fastrand::Rng) -> Result<Value> {
    // The lengths of the two lists have no common factor, so each rank names a different product.
    let products = MATERIALS.len() * GOODS.len();
    let rank = (random.f64().powi(2) * products as f64) as usize;
    let (good, cents) = GOODS[rank % GOODS.len()];
    let name = CUSTOMERS[random.usize(..CUSTOMERS.len())];
    Ok(json!({
        "product": format!("{} {good}", MATERIALS[rank % MATERIALS.len()]),
        "time": Timestamp::from_second(FIRST_SECOND + random.i64(0..SECONDS))?.to_string(),
        "customer": format!("{name} {}.", random.uppercase()),
        "amount": f64::from(cents * random.u32(1..=3)) / 100.0,
    }))
}
