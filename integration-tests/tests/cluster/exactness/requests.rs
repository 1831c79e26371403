//! Generates random searches. An aggregation's type is always its first key, which the model relies
//! on.

use fastrand::Rng;
use serde_json::{Map, Value, json};

use super::corpus::{Corpus, Field, KEYS, METRICS, field};

const DEEPEST: usize = 3;

pub fn search(rng: &mut Rng, corpus: &Corpus) -> Value {
    let mut generator = Generator { rng, corpus };
    let mut request = json!({"size": 0, "track_total_hits": true, "profile": true});
    request["aggs"] = json!({"top": generator.top()});
    if generator.one_in(4) {
        request["query"] = generator.query();
    }
    request
}

struct Generator<'a> {
    rng: &'a mut Rng,
    corpus: &'a Corpus,
}

impl Generator<'_> {
    fn one_in(&mut self, cases: u32) -> bool {
        self.rng.u32(..cases) == 0
    }

    fn pick<'t, T>(&mut self, choices: &'t [T]) -> &'t T {
        &choices[self.rng.usize(..choices.len())]
    }

    fn direction(&mut self) -> &'static str {
        self.pick::<&str>(&["asc", "desc"])
    }

    fn sample(&mut self, field: &Field) -> Value {
        self.corpus.sample(field, self.rng)
    }

    fn query(&mut self) -> Value {
        match self.rng.u8(..5) {
            0 => json!({"term": {"group": self.sample(field("group"))}}),
            1 => json!({"exists": {"field": self.pick(&KEYS).name}}),
            2 => json!({"bool": {"must_not": self.query()}}),
            _ => json!({"range": {"price": {"gte": self.sample(field("price"))}}}),
        }
    }

    fn top(&mut self) -> Value {
        match self.rng.u8(..10) {
            0 => self.composite(),
            1 => json!({"filter": self.query(), "aggs": {"pages": self.composite()}}),
            _ => self.grouping(1),
        }
    }

    fn grouping(&mut self, depth: usize) -> Value {
        match self.rng.u8(..12) {
            0 => json!({"filter": self.query(), "aggs": {"within": self.grouping(depth)}}),
            1 => self.rare_terms(depth),
            2..5 => {
                let sources: Value = (0..self.rng.u8(2..=3)).map(|_| self.source().1).collect();
                self.ranking("multi_terms", json!({"terms": sources}), depth)
            }
            _ => {
                let body = self.filtered_source();
                self.ranking("terms", body, depth)
            }
        }
    }

    fn source(&mut self) -> (&'static Field, Value) {
        let field = self.pick(&KEYS);
        let mut source = json!({"field": field.name});
        if self.one_in(5) {
            source["missing"] = self.sample(field);
        }
        (field, source)
    }

    fn filtered_source(&mut self) -> Value {
        let (field, mut source) = self.source();
        for option in ["include", "exclude"] {
            if !self.one_in(8) {
                continue;
            }
            source[option] = if field.is_keyword() && self.rng.bool() {
                json!(format!("w{}.*", self.rng.u8(1..10)))
            } else {
                (0..self.rng.u8(1..30))
                    .map(|_| self.sample(field))
                    .collect()
            };
        }
        source
    }

    fn ranking(&mut self, kind: &str, mut body: Value, depth: usize) -> Value {
        let mut children = self.children(depth);
        let sizes: &[u32] = if depth == 1 {
            &[1, 2, 5, 10, 30]
        } else {
            &[1, 2, 4]
        };
        body["size"] = json!(self.pick(sizes));
        if !self.one_in(6) {
            let count = *self.pick(&[1, 1, 1, 2, 3]);
            body["order"] = (0..count).map(|_| self.criterion(&mut children)).collect();
        }
        if self.one_in(4) {
            // With a `min_doc_count` of 0, every parent bucket lists every key. That is too slow at
            // deep levels and for the many keys of `multi_terms`.
            let least = u8::from(depth > 2 || depth > 1 && kind == "multi_terms");
            body["min_doc_count"] = json!(self.rng.u8(least..4));
        }
        if self.one_in(3) {
            body["collect_mode"] = json!(self.pick(&["depth_first", "breadth_first"]));
        }
        if self.one_in(3) {
            self.extend(&mut body, &mut children);
        }
        json!({kind: body, "aggs": children})
    }

    /// Adds some of the options that Elasticsearch lacks.
    fn extend(&mut self, body: &mut Value, children: &mut Map<String, Value>) {
        if self.rng.bool() {
            body["from"] = json!(self.pick(&[1, 3, 40]));
        }
        body["count_buckets"] = json!(self.one_in(4));
        // Each `other` bucket doubles the work of the levels under it, so only some rankings get
        // one.
        body["other_bucket"] = json!(self.one_in(3));
        if self.one_in(4) {
            let path = match self.rng.u8(..3) {
                0 => "_count".to_owned(),
                1 => self.extended_path(children),
                _ => {
                    let (metric, property) = self.metric();
                    children.insert("tested".to_owned(), metric);
                    format!("tested{property}")
                }
            };
            let script = json!({"source": "params.it >= params.least", "params": {"least": self.rng.u8(1..4)}});
            body["having"] = json!({"buckets_path": {"it": path}, "script": script});
        }
        if self.one_in(3) {
            body["order"] = json!([{self.extended_path(children): self.direction()}]);
        }
    }

    /// Adds a `bucket_script`, a `top_hits` or an exact `cardinality` to `children`, and returns
    /// the path to its value.
    fn extended_path(&mut self, children: &mut Map<String, Value>) -> String {
        let name = format!("extended{}", children.len());
        let (child, property) = match self.rng.u8(..4) {
            0 => {
                children.insert("total".to_owned(), json!({"sum": {"field": "price"}}));
                let paths = json!({"total": "total", "count": "_count"});
                let script = "params.total / params.count";
                (
                    json!({"bucket_script": {"buckets_path": paths, "script": script}}),
                    "",
                )
            }
            1 => (self.exact_cardinality(), ""),
            choice => {
                let mut sort = vec![json!({"serial": self.direction()})];
                if choice == 2 {
                    sort.insert(0, json!({"price": self.direction()}));
                }
                let hit = json!({"top_hits": {"size": 1, "sort": sort, "_source": ["serial"]}});
                (
                    hit,
                    if choice == 2 {
                        "[_sort]"
                    } else {
                        "[_source.price]"
                    },
                )
            }
        };
        children.insert(name.clone(), child);
        name + property
    }

    fn exact_cardinality(&mut self) -> Value {
        json!({"cardinality": {"field": self.pick(&KEYS).name, "accuracy": "exact"}})
    }

    /// Returns one criterion of an order, and adds the aggregation that it reads to `children`.
    fn criterion(&mut self, children: &mut Map<String, Value>) -> Value {
        let name = format!("by{}", children.len());
        let path = match self.rng.u8(..12) {
            0..2 => "_count".to_owned(),
            2..4 => "_key".to_owned(),
            4..6 => {
                let (metric, property) = self.metric();
                let mut below = self.children(DEEPEST);
                below.insert("metric".to_owned(), metric);
                children.insert(name.clone(), json!({"filter": self.query(), "aggs": below}));
                if self.one_in(3) {
                    name
                } else {
                    format!("{name}>metric{property}")
                }
            }
            _ => {
                let (metric, property) = self.metric();
                children.insert(name.clone(), metric);
                name + property
            }
        };
        json!({path: self.direction()})
    }

    /// Returns a metric, and the suffix that selects its value in a path, such as `.max`.
    fn metric(&mut self) -> (Value, &'static str) {
        let field = self.pick(&METRICS);
        let mut body = json!({"field": field.name});
        if self.one_in(8) {
            body["missing"] = self.sample(field);
        }
        match *self.pick(&[
            "min",
            "max",
            "sum",
            "sum",
            "avg",
            "value_count",
            "stats",
            "cardinality",
        ]) {
            "stats" => {
                let property = self.pick(&[".min", ".max", ".sum", ".avg", ".count"]);
                (json!({"stats": body}), property)
            }
            "cardinality" if self.one_in(3) => (self.exact_cardinality(), ""),
            // These fields have so few values that even the approximate `cardinality` is exact.
            "cardinality" => {
                let field = self.pick(&["group", "small", "weight"]);
                (json!({"cardinality": {"field": field}}), "")
            }
            kind => (json!({kind: body}), ""),
        }
    }

    fn children(&mut self, depth: usize) -> Map<String, Value> {
        let mut children = Map::new();
        if self.one_in(2) {
            children.insert("figure".to_owned(), self.metric().0);
        }
        if self.one_in(5) {
            let sort = json!([{"price": self.direction()}, {"serial": self.direction()}]);
            let (from, size) = (self.rng.u8(..2), self.rng.u8(1..4));
            let body = json!({"from": from, "size": size, "sort": sort, "_source": ["serial"]});
            children.insert("best".to_owned(), json!({"top_hits": body}));
        }
        if self.one_in(10) {
            let sort = json!([{"price": self.direction()}, {"serial": self.direction()}]);
            let body = json!({"sort": sort, "size": 2, "metrics": {"field": "serial"}});
            children.insert("peak".to_owned(), json!({"top_metrics": body}));
        }
        for name in ["inner", "beside"] {
            if depth < DEEPEST && self.one_in(3) {
                children.insert(name.to_owned(), self.grouping(depth + 1));
            }
        }
        children
    }

    fn rare_terms(&mut self, depth: usize) -> Value {
        let mut body = self.filtered_source();
        // `rare_terms` has no `size`, so a narrow `include` keeps the reply under the limit on
        // buckets.
        if depth > 1 {
            body = json!({"field": "word", "include": format!("w{}.*", self.rng.u8(10..100))});
        }
        body["max_doc_count"] = json!(self.rng.u8(1..4));
        json!({"rare_terms": body, "aggs": {"figure": self.metric().0}})
    }

    fn composite(&mut self) -> Value {
        let (mut sources, mut after) = (Vec::new(), Map::new());
        for place in 0..self.rng.u8(1..=2) {
            let (name, field) = (format!("part{place}"), self.pick(&KEYS));
            let (order, missing_bucket) = (self.direction(), self.one_in(3));
            let terms =
                json!({"field": field.name, "order": order, "missing_bucket": missing_bucket});
            sources.push(json!({&name: {"terms": terms}}));
            after.insert(name, self.sample(field));
        }
        let mut body = json!({"sources": sources, "size": self.rng.u8(1..20)});
        if self.one_in(2) {
            body["after"] = after.into();
        }
        json!({"composite": body, "aggs": self.children(1)})
    }
}
