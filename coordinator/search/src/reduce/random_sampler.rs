//! `random_sampler`: counts and sums under it are scaled up, to stand for all documents.

use reckon_base::Result;
use reckon_query::request::aggregation::random_sampler::RandomSampler;
use reckon_query::request::aggregation::{Aggregation, AggregationKind};
use reckon_query::request::values::ValuesSource;
use reckon_values::value::Scalar;

use super::{Reduced, Reduction, Source};
use crate::response::{Answer, Body, Bucket, Member, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &RandomSampler,
    source: Source<'_>,
) -> Result<Reduced> {
    let (type_name, mut body) = reduction.single_bucket("random_sampler", source)?;
    if let Body::Single(sample) = &mut body {
        sample.members = Members::default()
            .json("seed", request.seed)
            .optional("shard_seed", request.shard_seed)
            .number("probability", request.probability);
        Scale(request.probability).children(source.aggregation, sample);
    }
    Ok((type_name, body))
}

/// The members of a type of answer that grow in step with the number of documents.
fn growing(type_name: &str) -> &'static [&'static str] {
    match type_name {
        "rate" | "sum" | "value_count" => &["value"],
        _ => &[
            "count",
            "doc_count",
            "doc_count_error_upper_bound",
            "sum",
            "sum_of_squares",
            "sum_other_doc_count",
        ],
    }
}

/// Divides by a probability.
#[derive(Clone, Copy)]
struct Scale(f64);

impl Scale {
    fn count(self, count: u64) -> u64 {
        (count as f64 / self.0).round() as u64
    }

    fn children(self, parent: &Aggregation, bucket: &mut Bucket) {
        for (aggregation, answer) in parent.children.iter().zip(&mut bucket.children) {
            self.answer(aggregation, answer);
        }
    }

    fn answer(self, aggregation: &Aggregation, answer: &mut Answer) {
        let names = growing(answer.type_name);
        match (&mut answer.body, &aggregation.kind) {
            (Body::Hits(_), _) | (_, AggregationKind::TopMetrics(_)) => {}
            (Body::Metric(members), AggregationKind::Stats(request)) => {
                self.members(members, names, Some(&request.source));
            }
            (Body::Metric(members), _) => self.members(members, names, None),
            (Body::Single(bucket), _) => self.bucket(aggregation, bucket),
            (Body::Buckets(list), _) => {
                self.members(&mut list.members, names, None);
                list.buckets
                    .iter_mut()
                    .chain(list.other.as_deref_mut())
                    .for_each(|bucket| self.bucket(aggregation, bucket));
            }
        }
    }

    fn bucket(self, aggregation: &Aggregation, bucket: &mut Bucket) {
        bucket.doc_count = self.count(bucket.doc_count);
        self.members(&mut bucket.members, &["doc_count_error_upper_bound"], None);
        self.children(aggregation, bucket);
    }

    /// `source` spells the new numbers out. Without it, their old spellings are dropped.
    fn members(self, members: &mut Members, names: &[&str], source: Option<&ValuesSource>) {
        let mut latest = f64::NAN;
        members.0.retain_mut(|(name, member)| {
            let spelled = name.strip_suffix("_as_string");
            match member {
                _ if !names.contains(&spelled.unwrap_or(name)) => {}
                Member::Number(number) | Member::Hidden(number) => {
                    *number /= self.0;
                    latest = *number;
                }
                Member::NotFinite(_)
                | Member::Distinct(_)
                | Member::Distribution(_)
                | Member::Label(_) => {}
                Member::Json(text) if spelled.is_some() => {
                    *text = source
                        .and_then(|source| source.spelled(&Scalar::Double(latest)))
                        .into();
                    return !text.is_null();
                }
                Member::Json(value) => {
                    if let Some(count) = value.as_u64() {
                        *value = self.count(count).into();
                    }
                }
            }
            true
        });
    }
}
