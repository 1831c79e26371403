//! Generates payments from a fixed seed, so that the same number of documents always means the same
//! data.

use std::fmt;

use fastrand::Rng;
use serde_json::{Value, json};

const SEED: u64 = 0x5EED;
/// 2025-01-01, in milliseconds.
const FIRST_TIME: u64 = 1_735_689_600_000;
pub const HOUR: u64 = 3_600_000;
pub const DAY: u64 = 24 * HOUR;
/// A prime that shuffles the product numbers, so that the order of the keys is unrelated to their
/// popularity.
const SHUFFLE: u64 = 2_654_435_761;

const WORDS: [&str; 24] = [
    "order", "paid", "online", "delivery", "store", "monthly", "gift", "express", "invoice",
    "discount", "renewal", "pickup", "bundle", "refund", "voucher", "trial", "deposit", "upgrade",
    "late", "partial", "repair", "rental", "damaged", "disputed",
];

pub struct Payment {
    pub id: u32,
    /// The time increases strictly with the id, so it can break any tie in a sort.
    pub time: u64,
    pub cents: u32,
    /// How long the bank took to approve, in milliseconds.
    pub wait: u32,
    product: u32,
    customer: u32,
    country: u32,
    category: u32,
    method: u32,
    tags: [u32; 2],
    note: [u8; 5],
}

pub fn generate(count: u32) -> Vec<Payment> {
    let mut rng = Rng::with_seed(SEED);
    // Some of the rarest products are never drawn. That leaves about 13 distinct products for every
    // 100 payments.
    let products = count.div_ceil(7);
    let customers = count.div_ceil(5);
    let gap = 365 * DAY / u64::from(count);
    let payments = (0..count).map(|id| {
        let popularity = skewed(&mut rng, products, 4);
        let product = (u64::from(popularity) * SHUFFLE % u64::from(products)) as u32;
        Payment {
            id,
            time: FIRST_TIME + u64::from(id) * gap + rng.u64(..gap),
            cents: (100.0 * 1000_f64.powf(rng.f64())) as u32,
            wait: rng.u32(20..20_000),
            product,
            customer: rng.u32(..customers),
            country: skewed(&mut rng, 60, 3),
            category: product % 200,
            method: skewed(&mut rng, 6, 2),
            tags: std::array::from_fn(|_| skewed(&mut rng, 40, 2)),
            note: std::array::from_fn(|_| skewed(&mut rng, WORDS.len() as u32, 2) as u8),
        }
    });
    payments.collect()
}

/// Returns a random number below `bound`. A greater `power` makes small numbers more likely.
fn skewed(rng: &mut Rng, bound: u32, power: i32) -> u32 {
    (rng.f64().powi(power) * f64::from(bound)) as u32
}

pub fn amount(cents: u64) -> f64 {
    cents as f64 / 100.0
}

pub fn mappings() -> Value {
    json!({"properties": {
        "time": {"type": "date", "format": "epoch_millis"},
        "amount": {"type": "double"},
        "wait": {"type": "integer"},
        "product": {"type": "keyword"},
        "customer": {"type": "keyword"},
        "country": {"type": "keyword"},
        "category": {"type": "keyword"},
        "method": {"type": "keyword"},
        "tags": {"type": "keyword"},
        "note": {"type": "text"},
    }})
}

/// A keyword field. Its values are stored as numbers, which have the same order as the keys that
/// they stand for.
#[derive(Clone, Copy)]
pub enum Keyword {
    Product,
    Customer,
    Country,
    Category,
    Method,
    Tags,
}

impl Keyword {
    pub fn field(self) -> &'static str {
        match self {
            Self::Product => "product",
            Self::Customer => "customer",
            Self::Country => "country",
            Self::Category => "category",
            Self::Method => "method",
            Self::Tags => "tags",
        }
    }

    pub fn key(self, number: u32) -> String {
        let digits = match self {
            Self::Product | Self::Customer => 9,
            _ => 3,
        };
        format!("{}-{number:0digits$}", self.field())
    }

    /// Returns the distinct values that `payment` has in this field.
    pub fn of(self, payment: &Payment) -> &[u32] {
        std::slice::from_ref(match self {
            Self::Product => &payment.product,
            Self::Customer => &payment.customer,
            Self::Country => &payment.country,
            Self::Category => &payment.category,
            Self::Method => &payment.method,
            Self::Tags if payment.tags[0] == payment.tags[1] => &payment.tags[0],
            Self::Tags => return &payment.tags,
        })
    }
}

impl Payment {
    pub fn words(&self) -> [&'static str; 5] {
        self.note.map(|word| WORDS[usize::from(word)])
    }
}

/// Writes the document as one line of JSON. No value needs escaping.
impl fmt::Display for Payment {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Keyword::{Category, Country, Customer, Method, Product, Tags};

        let (units, cents) = (self.cents / 100, self.cents % 100);
        write!(out, r#"{{"time":{},"wait":{}"#, self.time, self.wait)?;
        write!(out, r#","amount":{units}.{cents:02}"#)?;
        for keyword in [Product, Customer, Country, Category, Method] {
            let key = keyword.key(keyword.of(self)[0]);
            write!(out, r#","{}":"{key}""#, keyword.field())?;
        }
        let tags: Vec<_> = Tags.of(self).iter().map(|&tag| Tags.key(tag)).collect();
        write!(out, r#","tags":["{}"]"#, tags.join(r#"",""#))?;
        write!(out, r#","note":"{}"}}"#, self.words().join(" "))
    }
}
