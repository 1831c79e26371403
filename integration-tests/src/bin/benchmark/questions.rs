//! The questions, and the requests that ask them.

use serde_json::{Value, json};

use crate::payments::Keyword::{self, Category, Country, Customer, Method, Product, Tags};
use crate::payments::{DAY, HOUR, amount};

/// How many buckets or hits a ranking has.
pub const TOP: usize = 10;
/// How many buckets or hits a ranking has if it is nested inside another ranking.
pub const INNER_TOP: usize = 3;
pub const PAGE: usize = 100;
pub const PERCENTS: [f64; 3] = [50.0, 90.0, 95.0];

#[derive(Clone, Copy)]
pub struct Question {
    pub name: &'static str,
    /// A word that the note must contain.
    pub word: Option<&'static str>,
    pub shape: Shape,
}

#[derive(Clone, Copy)]
pub enum Shape {
    Ranking(Keyword, Order),
    RankingWithin { outer: Keyword, inner: Keyword },
    LargestWithin(Keyword),
    Collapse(Keyword),
    Timeline { interval: u64 },
    Percentiles(Keyword),
    Distinct { outer: Keyword, counted: Keyword },
    Pairs(Keyword, Keyword),
}

#[derive(Clone, Copy)]
pub enum Order {
    Count,
    Revenue,
    AverageWait,
}

pub const SKEWED: Question = ranking("Products by count (skewed)", Product, Order::Count);
pub const FLAT: Question = ranking("Customers by count (flat)", Customer, Order::Count);
pub const BY_AVERAGE: Question = ranking("Products by average wait", Product, Order::AverageWait);

pub const ALL: [Question; 16] = [
    SKEWED,
    FLAT,
    ranking("Countries by count", Country, Order::Count),
    ranking("Tags by count", Tags, Order::Count),
    ranking("Products by revenue", Product, Order::Revenue),
    ranking("Customers by revenue", Customer, Order::Revenue),
    BY_AVERAGE,
    question(
        "Best products of each country",
        Shape::RankingWithin {
            outer: Country,
            inner: Product,
        },
    ),
    question(
        "Largest payments of the best products",
        Shape::LargestWithin(Product),
    ),
    question(
        "Largest payments, one for each customer",
        Shape::Collapse(Customer),
    ),
    Question {
        word: Some("refund"),
        ..ranking(
            "Products whose notes mention a refund",
            Product,
            Order::Count,
        )
    },
    question("Revenue by day", Shape::Timeline { interval: DAY }),
    question(
        "Revenue by six hours",
        Shape::Timeline { interval: 6 * HOUR },
    ),
    question(
        "Percentiles of the amount by method",
        Shape::Percentiles(Method),
    ),
    question(
        "Distinct customers by country",
        Shape::Distinct {
            outer: Country,
            counted: Customer,
        },
    ),
    question(
        "A page of country and category pairs",
        Shape::Pairs(Country, Category),
    ),
];

const fn question(name: &'static str, shape: Shape) -> Question {
    Question {
        name,
        word: None,
        shape,
    }
}

const fn ranking(name: &'static str, keyword: Keyword, order: Order) -> Question {
    question(name, Shape::Ranking(keyword, order))
}

/// Selects the payments below an amount. The first of [`filters`] selects about 87% of them.
#[derive(Clone, Copy)]
pub struct Filter {
    pub below_cents: u32,
}

/// Returns filters that never repeat, so that no engine can answer from a cache of results.
pub fn filters() -> impl Iterator<Item = Filter> {
    (40_000..).map(|below_cents| Filter { below_cents })
}

impl Question {
    pub fn request(&self, filter: Filter) -> Value {
        let limit = amount(filter.below_cents.into());
        let mut clauses = vec![json!({"range": {"amount": {"lt": limit}}})];
        clauses.extend(self.word.map(|word| json!({"match": {"note": word}})));
        let mut body = self.shape.body();
        body["query"] = json!({"bool": {"filter": clauses}});
        body
    }
}

impl Shape {
    fn body(self) -> Value {
        let largest_first = json!([{"amount": "desc"}, {"time": "asc"}]);
        let revenue = json!({"sum": {"field": "amount"}});
        let answer = match self {
            Self::Collapse(keyword) => {
                let collapse = json!({"field": keyword.field()});
                return json!({"size": TOP, "sort": largest_first, "collapse": collapse});
            }
            Self::Ranking(keyword, Order::Count) => terms(keyword, TOP),
            Self::Ranking(keyword, Order::Revenue) => ranked_by(keyword, revenue),
            Self::Ranking(keyword, Order::AverageWait) => {
                ranked_by(keyword, json!({"avg": {"field": "wait"}}))
            }
            Self::RankingWithin { outer, inner } => within(outer, terms(inner, INNER_TOP)),
            Self::LargestWithin(outer) => within(
                outer,
                json!({"top_hits": {"size": INNER_TOP, "sort": largest_first}}),
            ),
            Self::Timeline { interval } => json!({
                "date_histogram": timeline(interval),
                "aggs": {"inner": revenue},
            }),
            Self::Percentiles(outer) => {
                let options = json!({"field": "amount", "percents": PERCENTS, "keyed": false});
                within(outer, json!({"percentiles": options}))
            }
            Self::Distinct { outer, counted } => {
                within(outer, json!({"cardinality": {"field": counted.field()}}))
            }
            Self::Pairs(first, second) => json!({"composite": {"size": PAGE, "sources": [
                {"first": {"terms": {"field": first.field()}}},
                {"second": {"terms": {"field": second.field()}}},
            ]}}),
        };
        json!({"size": 0, "aggs": {"answer": answer}})
    }
}

fn terms(keyword: Keyword, size: usize) -> Value {
    json!({"terms": {"field": keyword.field(), "size": size}})
}

fn within(outer: Keyword, inner: Value) -> Value {
    let mut aggregation = terms(outer, TOP);
    aggregation["aggs"] = json!({"inner": inner});
    aggregation
}

fn ranked_by(keyword: Keyword, metric: Value) -> Value {
    let mut aggregation = within(keyword, metric);
    aggregation["terms"]["order"] = json!({"inner": "desc"});
    aggregation
}

fn timeline(interval: u64) -> Value {
    let mut options = json!({"field": "time", "min_doc_count": 1});
    if interval == DAY {
        options["calendar_interval"] = "day".into();
    } else {
        options["fixed_interval"] = format!("{}h", interval / HOUR).into();
    }
    options
}
