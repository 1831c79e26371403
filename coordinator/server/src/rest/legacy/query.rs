//! Rewrites legacy queries: `filtered`, the field `_all`, and a `_name` next to the field's name.

use serde_json::{Value, json};

use super::{Members, Rewriter, objects};

impl Rewriter {
    /// Rewrites the queries under any of `keys`.
    pub(super) fn queries(&mut self, parent: &mut Members, keys: &[&str]) {
        for key in keys {
            objects(parent, key).for_each(|query| self.query(query));
        }
    }

    pub(super) fn query(&mut self, query: &mut Members) {
        self.filtered(query);
        self.match_on_all(query);
        for (kind, body) in query {
            let Value::Object(body) = body else { continue };
            match kind.as_str() {
                "bool" => self.queries(body, &["must", "filter", "should", "must_not"]),
                "constant_score" => self.queries(body, &["filter"]),
                "dis_max" => self.queries(body, &["queries"]),
                "boosting" => self.queries(body, &["positive", "negative"]),
                "nested" => {
                    self.queries(body, &["query"]);
                    objects(body, "inner_hits").for_each(|hits| self.hits(hits));
                }
                "script" | "script_score" => {
                    self.queries(body, &["query"]);
                    self.script(body);
                }
                "function_score" => {
                    self.queries(body, &["query"]);
                    self.score_function(body);
                    objects(body, "functions").for_each(|function| self.score_function(function));
                }
                "term" | "prefix" | "range" => self.name_beside_field(body),
                "multi_match" | "query_string" | "simple_query_string" => {
                    self.all_among_fields(body)
                }
                _ => {}
            }
        }
    }

    fn score_function(&mut self, function: &mut Members) {
        self.queries(function, &["filter"]);
        objects(function, "script_score").for_each(|score| self.script(score));
    }

    fn filtered(&mut self, query: &mut Members) {
        if query.len() != 1 {
            return;
        }
        let Some(Value::Object(body)) = query.get_mut("filtered") else {
            return;
        };
        let scored = body
            .shift_remove("query")
            .unwrap_or_else(|| json!({"match_all": {}}));
        body.insert("must".into(), scored);
        *query = Members::from_iter([("bool".to_owned(), std::mem::take(body).into())]);
        self.warn("[filtered]", "write [bool] with [must] and [filter]");
    }

    fn match_on_all(&mut self, query: &mut Members) {
        let Some((kind, Value::Object(body))) = query.iter().next() else {
            return;
        };
        let given = body
            .get("_all")
            .filter(|_| query.len() == 1 && body.len() == 1);
        let mut options = match given {
            None => return,
            Some(Value::Object(options)) => options.clone(),
            Some(text) => Members::from_iter([("query".to_owned(), text.clone())]),
        };
        // `_all` held the words of all fields together, so required words may come from different
        // fields. `cross_fields` matches in the same way.
        let counts_words =
            options.contains_key("operator") || options.contains_key("minimum_should_match");
        let style = match kind.as_str() {
            "match" if counts_words && !options.contains_key("fuzziness") => "cross_fields",
            "match" => "best_fields",
            "match_phrase" => "phrase",
            _ => return,
        };
        options.entry("type").or_insert(style.into());
        options.entry("lenient").or_insert(true.into());
        options.insert("fields".into(), json!(["*"]));
        *query = Members::from_iter([("multi_match".to_owned(), options.into())]);
        self.warn(
            "the field [_all]",
            "write [multi_match] with the fields [*]",
        );
    }

    fn all_among_fields(&mut self, body: &mut Members) {
        let lists = body
            .iter_mut()
            .filter(|(key, _)| *key == "fields" || *key == "default_field");
        for (_, fields) in lists {
            let fields = match fields {
                Value::Array(fields) => fields.as_mut_slice(),
                field => std::slice::from_mut(field),
            };
            for field in fields.iter_mut().filter(|field| *field == "_all") {
                *field = "*".into();
                self.warn("the field [_all]", "write [*]");
            }
        }
    }

    /// Moves `_name` into the field's options. If `_name` is the only key, it is the name of a
    /// field and is left alone.
    fn name_beside_field(&mut self, body: &mut Members) {
        if body.len() != 2 {
            return;
        }
        let Some(name) = body.shift_remove("_name") else {
            return;
        };
        for options in body.values_mut() {
            if !options.is_object() {
                *options = json!({"value": options.take()});
            }
            options["_name"] = name.clone();
        }
        self.warn("[_name] beside a field", "put it among the field's options");
    }
}
