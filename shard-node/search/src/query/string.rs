//! The `query_string` and `simple_query_string` queries. A clause whose text analyses to no tokens
//! is dropped from its group.

use std::ops::Bound;

use reckon_base::Result;
use reckon_query::request::query::{
    Expression, Fuzzy, Leaf, Literal, MatchMode, MatchOptions, MinimumShouldMatch, Occur, Pattern,
    RangeQuery, Relation, StringQuery, Syntax, check_clause_count,
};
use reckon_schema::field_pattern::WeightedField;
use reckon_schema::mapping::Field;
use reckon_values::FieldType;
use reckon_values::regexp::Operators;

use super::boolean::Boolean;
use super::fields::Fields;
use super::text::TextSearch;
use super::{Matcher, constant, exact, exists, fuzzy, pattern};
use crate::searcher::Searcher;

type Compiled = Result<Option<Box<dyn Matcher>>>;

pub(crate) fn compile(
    searcher: &Searcher,
    query: &StringQuery,
    boost: f32,
) -> Result<Box<dyn Matcher>> {
    for name in [&query.options.analyzer, &query.quote_analyzer]
        .into_iter()
        .flatten()
    {
        searcher.definition.analyzers.named(name)?;
    }
    let mut compiler = Compiler {
        searcher,
        query,
        clauses: 0,
    };
    let minimum = query.options.minimum_should_match.as_ref();
    let matcher = compiler.expression(&query.root, minimum, boost)?;
    Ok(matcher.unwrap_or_else(constant::nothing))
}

struct Compiler<'a> {
    searcher: &'a Searcher,
    query: &'a StringQuery,
    clauses: usize,
}

impl Compiler<'_> {
    fn expression(
        &mut self,
        expression: &Expression,
        minimum: Option<&MinimumShouldMatch>,
        boost: f32,
    ) -> Compiled {
        match expression {
            Expression::Everything => Ok(Some(constant::everything(boost))),
            Expression::Boosted(factor, inner) => self.expression(inner, None, boost * factor),
            Expression::Group(clauses) => self.group(clauses, minimum, boost),
            Expression::Leaf { field, leaf } => self.leaf(field.as_deref(), leaf, minimum, boost),
        }
    }

    fn group(
        &mut self,
        clauses: &[(Occur, Expression)],
        minimum: Option<&MinimumShouldMatch>,
        boost: f32,
    ) -> Compiled {
        let mut group = Boolean::default();
        for (occur, clause) in clauses {
            let list = match occur {
                Occur::Must => &mut group.must,
                Occur::Should => &mut group.should,
                Occur::MustNot => &mut group.must_not,
            };
            list.extend(self.expression(clause, None, boost)?);
        }
        if group.must.is_empty() && group.should.is_empty() && group.must_not.is_empty() {
            return Ok(None);
        }
        if !group.should.is_empty() {
            let requested = minimum.map_or(0, |minimum| minimum.of(group.should.len()));
            group.minimum = requested.max(group.must.is_empty().into());
        }
        Ok(Some(Box::new(group)))
    }

    fn leaf(
        &mut self,
        field: Option<&str>,
        leaf: &Leaf,
        minimum: Option<&MinimumShouldMatch>,
        boost: f32,
    ) -> Compiled {
        let (searcher, query) = (self.searcher, self.query);
        let named = field.map(|name| [WeightedField::plain(name)]);
        let wanted = named.as_ref().map_or(&query.fields[..], |named| named);
        let mut fields = Fields::resolve(searcher, wanted, query.options.lenient)?;
        let mut options = query.options.clone();
        options.minimum_should_match = None;
        match leaf {
            Leaf::Exists if field.is_none() && fields.are_all => {
                Ok(Some(constant::everything(boost)))
            }
            Leaf::Words(text) => {
                if fields.boosts.len() == 1 || options.mode == MatchMode::CrossFields {
                    options.minimum_should_match = minimum.cloned();
                }
                self.text(&fields, text, &options, boost)
            }
            Leaf::Phrase(text, slop) => {
                options.mode = MatchMode::Phrase;
                options.slop = slop.unwrap_or(options.slop);
                options.tie_breaker = query.quote_tie_breaker;
                options.analyzer = query.quote_analyzer.clone().or(options.analyzer);
                if let Some(suffix) = &query.quote_field_suffix {
                    fields.prefer_suffix(searcher, suffix);
                }
                self.text(&fields, text, &options, boost)
            }
            Leaf::Exists
            | Leaf::Prefix(_)
            | Leaf::Wildcard(_)
            | Leaf::Regexp(_)
            | Leaf::Fuzzy(..)
            | Leaf::Range(..) => self.in_each_field(&fields, leaf, boost),
        }
    }

    fn text(
        &mut self,
        fields: &Fields,
        text: &str,
        options: &MatchOptions,
        boost: f32,
    ) -> Compiled {
        let mut search = TextSearch {
            searcher: self.searcher,
            options,
            clauses: &mut self.clauses,
        };
        search.in_fields(fields, &Literal(text.into()), boost)
    }

    fn in_each_field(&mut self, fields: &Fields, leaf: &Leaf, boost: f32) -> Compiled {
        self.clauses += fields.boosts.len();
        check_clause_count(self.clauses)?;
        let mut matchers = Vec::new();
        for (name, weight) in &fields.boosts {
            matchers.extend(fields.apply_leniency(self.in_field(name, leaf, boost * weight))?);
        }
        Ok(fields.best_of(matchers, self.query.options.tie_breaker))
    }

    fn in_field(&mut self, name: &str, leaf: &Leaf, boost: f32) -> Compiled {
        let (searcher, query) = (self.searcher, self.query);
        if *leaf == Leaf::Exists {
            return exists::compile(searcher, name, boost).map(Some);
        }
        let Some(field) = exact::searchable(searcher, name)? else {
            return Ok(Some(constant::nothing()));
        };
        let analyzer = match &query.options.analyzer {
            Some(name) => searcher.definition.analyzers.named(name)?,
            None => searcher.definition.analyzers.for_search(field),
        };
        let normalize = |text: &str| analyzer.normalize(text).into_owned();
        let (text, syntax) = match leaf {
            Leaf::Prefix(text) if query.analyze_wildcard && field.field_type == FieldType::Text => {
                return self.analyzed_prefix(name, text, boost);
            }
            Leaf::Fuzzy(word, requested) => {
                let fuzziness = requested.unwrap_or(query.fuzzy.fuzziness);
                let options = Fuzzy {
                    fuzziness,
                    ..query.fuzzy
                };
                return fuzzy::in_field(searcher, field, &normalize(word), &options, boost)
                    .map(Some);
            }
            Leaf::Range(lower, upper) => {
                return self.range(field, [lower, upper], &normalize, boost);
            }
            Leaf::Prefix(text) => (text, Syntax::Prefix),
            Leaf::Wildcard(text) => (text, Syntax::Wildcard),
            Leaf::Regexp(text) => (
                text,
                Syntax::Regexp {
                    operators: Operators::ALL,
                    max_states: query.max_states,
                },
            ),
            Leaf::Words(_) | Leaf::Phrase(..) | Leaf::Exists => return Ok(None),
        };
        let pattern = Pattern {
            text: text.clone(),
            syntax,
            case_insensitive: false,
            rewrite: query.rewrite,
        };
        pattern::in_field(searcher, field, &pattern, &normalize, boost).map(Some)
    }

    fn analyzed_prefix(&mut self, name: &str, text: &str, boost: f32) -> Compiled {
        let options = MatchOptions {
            mode: MatchMode::BoolPrefix,
            minimum_should_match: None,
            ..self.query.options.clone()
        };
        let fields = Fields::resolve(self.searcher, &[WeightedField::plain(name)], None)?;
        self.text(&fields, text, &options, boost)
    }

    fn range(
        &self,
        field: &Field,
        ends: [&Bound<Literal>; 2],
        normalize: &dyn Fn(&str) -> String,
        boost: f32,
    ) -> Compiled {
        let [lower, upper] = ends.map(|end| match field.field_type == FieldType::Text {
            true => end
                .as_ref()
                .map(|end| Literal(normalize(&end.text()).into())),
            false => end.clone(),
        });
        let range = RangeQuery {
            field: field.name.clone(),
            lower,
            upper,
            format: None,
            relation: Relation::Intersects,
            time_zone: self.query.time_zone.clone(),
        };
        exact::range(self.searcher, &range, boost).map(Some)
    }
}
