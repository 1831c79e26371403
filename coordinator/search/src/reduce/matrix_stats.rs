//! `matrix_stats`.

use reckon_base::Result;
use reckon_messages::shard::Moments;
use reckon_query::partial::PartialState;
use reckon_query::partial::moments::Row;
use reckon_query::request::aggregation::matrix_stats::MatrixStats;
use serde_json::{Value, json};

use super::spelling::double;
use super::{Reduced, Reduction, Source};
use crate::response::{Body, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &MatrixStats,
    source: Source<'_>,
) -> Result<Reduced> {
    let mut members = Members::default();
    match Row::at(Moments::of(source.partial)?, source.row) {
        None => members = members.json("doc_count", 0),
        Some(row) => {
            let fields = request.fields.iter().take(row.means.len());
            let names: Vec<&str> = fields.map(|(name, _)| name.as_str()).collect();
            reduction.charge_entries(names.len() * (2 * names.len() + 8))?;
            let fields = (0..names.len()).map(|position| field(row, &names, position));
            members = members
                .json("doc_count", row.count)
                .json("fields", Value::from_iter(fields));
        }
    }
    Ok(("matrix_stats", Body::Metric(members)))
}

fn field(row: Row<'_>, names: &[&str], own: usize) -> Value {
    let with_each = |measure: &dyn Fn(usize) -> f64| -> Value {
        let names = names.iter().enumerate();
        names
            .map(|(other, name)| (*name, double(measure(other))))
            .collect()
    };
    json!({
        "name": names[own],
        "count": row.count,
        "mean": double(row.means[own]),
        "variance": double(row.covariance(own, own)),
        "skewness": double(row.skewness(own)),
        "kurtosis": double(row.kurtosis(own)),
        "covariance": with_each(&|other| row.covariance(own, other)),
        "correlation": with_each(&|other| row.correlation(own, other)),
    })
}
