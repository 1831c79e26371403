//! Whatever a peer sends as a partial result, the coordinator gets an answer or an error, and never
//! panics.
//!
//! Each case is a valid result of a `date_histogram` with one metric. The test damages its encoding,
//! and then validates, merges, ranks and reads it as a coordinator does.

use fastrand::Rng;
use prost::Message;
use reckon_base::Result;
use reckon_base::budget::MemoryBudget;
use reckon_messages::shard::ScriptValue;
use reckon_messages::shard::script_value::{Node, node};
use reckon_query::partial::buckets::{self, Cut};
use reckon_query::partial::distinct::{Counter, hash_long};
use reckon_query::partial::hits::{Address, Hit};
use reckon_query::partial::sum::CompensatedSum;
use reckon_query::partial::variance::Sample;
use reckon_query::partial::{
    Buckets, Characters, Distinct, Extent, Hits, KeyList, Moments, NO_ROW, Partial, PartialState,
    Samples, ScriptStates, Significance, SingleBucket, State, Stats, WeightedSums, child,
    merge_aligned, moments, quantiles,
};
use reckon_query::ranking::ranked;
use reckon_query::request::aggregation::metric::{ResultContext, Row};
use reckon_query::request::aggregation::{Aggregation, Output};
use reckon_query::request::{Environment, Parser, SearchRequest};
use reckon_values::sketch::{Centroid, Method, Sketch};
use reckon_values::tuple::{self, Place};
use reckon_values::value::{Scalar, ValueKind};
use serde_json::{Value, json};

/// The number of buckets in each valid result.
const ROWS: usize = 2;
const MUTATIONS_PER_CASE: usize = 1000;

#[test]
fn a_mutated_partial_result_is_read_or_refused() -> Result<()> {
    let cases = cases()?;
    let encoded: Vec<Vec<u8>> = cases
        .iter()
        .map(|(_, valid)| valid.encode_to_vec())
        .collect();
    let mut rng = Rng::with_seed(1);
    for ((aggregation, valid), bytes) in cases.iter().zip(&encoded) {
        coordinate(aggregation, valid, valid)?;
        let (mut read, mut refused) = (0, 0);
        for _ in 0..MUTATIONS_PER_CASE {
            let other = &encoded[rng.usize(..encoded.len())];
            let Ok(mutated) = Partial::decode(mutate(&mut rng, bytes, other).as_slice()) else {
                continue;
            };
            match coordinate(aggregation, &mutated, valid) {
                Ok(()) => read += 1,
                Err(_) => refused += 1,
            }
        }
        let metric = aggregation.children[0].kind.describe().type_name;
        assert!(
            read > 20 && refused > 20,
            "{metric}: {read} were read, and {refused} refused"
        );
    }
    Ok(())
}

#[test]
fn a_result_without_rows_does_not_decide_the_size_of_a_merge() -> Result<()> {
    let huge = Moments {
        variables: u32::MAX,
        ..Moments::default()
    };
    let no_buckets = Buckets {
        children: vec![huge.into_partial()],
        ..buckets::none(1)
    };
    no_buckets.validate(1)?;
    let merged = merge_aligned([&no_buckets, &months(Partial::default())?], 1)?;
    assert_eq!(Moments::of(&merged.children[0])?.variables, 0);
    Ok(())
}

#[test]
fn the_other_bucket_is_validated() {
    let other = SingleBucket {
        counts: vec![1, 2],
        children: Vec::new(),
    };
    let buckets = Buckets {
        other: Some(Box::new(other)),
        ..buckets::none(1)
    };
    assert!(buckets.validate(1).is_err());
}

/// Reads `received` twice: as the result of the only shard, and after merging it with `valid`,
/// which stands for another shard's result.
fn coordinate(aggregation: &Aggregation, received: &Partial, valid: &Partial) -> Result<()> {
    received.validate(1)?;
    let alone = read(aggregation, received);
    let merged = merge_aligned([received, valid], 1).and_then(|merged| read(aggregation, &merged));
    alone.and(merged)
}

/// Ranks the buckets, keeps the frequent ones, and builds the metric's result for each of those.
fn read(aggregation: &Aggregation, partial: &Partial) -> Result<()> {
    let order = aggregation
        .kind
        .describe()
        .order
        .expect("a histogram has an order");
    let Output::Metric(metric) = aggregation.children[0].kind.describe().output else {
        panic!("the sub-aggregation of each case is a metric");
    };
    let mut context = ResultContext {
        charge: &mut MemoryBudget::new(1 << 24).charge(0)?,
        retains_distinct_values: true,
    };
    let all = Buckets::of(partial)?;
    for buckets in [all, &buckets::keep_frequent(all, 2)?] {
        let key_of = |row| buckets.keys.key(row);
        for row in ranked(order, &aggregation.children, buckets, 0)?
            .into_iter()
            .chain([NO_ROW])
        {
            metric.result(
                Row::new(child(&buckets.children, 0), row, &key_of),
                &mut context,
            )?;
        }
    }
    Ok(())
}

/// Damages an encoded message in up to three places. `other` is the encoding of another case.
fn mutate(rng: &mut Rng, original: &[u8], other: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.usize(1..=3) {
        let position = rng.usize(..bytes.len());
        match rng.usize(..10) {
            0 => bytes = other.to_vec(),
            // Protobuf decodes two concatenated messages as one, so the columns get longer.
            1 => bytes.extend(other),
            2 => bytes.insert(position, rng.u8(..)),
            // Eight bytes of 0xff decode to NaN as a double, and to the greatest value as a key.
            3 => bytes
                .iter_mut()
                .skip(position)
                .take(8)
                .for_each(|byte| *byte = 0xff),
            4..=6 => bytes[position] ^= 1 << rng.u8(..8),
            _ => bytes[position] = [0, 1, 0x7f, 0xff][rng.usize(..4)],
        }
    }
    bytes
}

/// Returns a request and a valid result for every type of state.
fn cases() -> Result<Vec<(Aggregation, Partial)>> {
    let field = json!({"field": "f"});
    let spread = Sample::column(&[Sample::from_iter([1.0, 2.0, 7.0]); ROWS]);
    let stats = spread.stats.clone().unwrap_or_default();
    let sums = stats.sums.clone().unwrap_or_default();
    let weighted = WeightedSums {
        weights: Some(CompensatedSum::column(
            &[CompensatedSum {
                rounded: 3.0,
                error: 0.0,
            }; ROWS],
        )),
        products: vec![sums; 2],
    };
    let extent = Extent {
        latitudes: Some(stats.clone()),
        western: None,
        eastern: Some(stats.clone()),
    };
    let samples = Samples {
        a: Some(spread.clone()),
        b: Some(spread.clone()),
    };
    let digest = Method::Digest { compression: 100.0 };
    let scripts = json!({"map_script": "1", "combine_script": "1", "reduce_script": "states"});
    Ok(vec![
        case("stats", &field, "m.avg", stats.clone())?,
        case(
            "rate",
            &json!({"field": "f", "unit": "day"}),
            "m",
            stats.clone(),
        )?,
        case("extended_stats", &field, "m.variance", spread)?,
        case(
            "t_test",
            &json!({"a": {"field": "a"}, "b": {"field": "b"}}),
            "m",
            samples,
        )?,
        case(
            "weighted_avg",
            &json!({"value": field, "weight": field}),
            "m",
            weighted.clone(),
        )?,
        case("geo_centroid", &field, "m.lat", weighted)?,
        case("geo_bounds", &field, "m.left", extent)?,
        case(
            "string_stats",
            &json!({"field": "f", "show_distribution": true}),
            "m.entropy",
            characters(stats),
        )?,
        case("cardinality", &field, "m", distinct())?,
        case(
            "matrix_stats",
            &json!({"fields": ["a", "b"]}),
            "m.doc_count",
            two_variables(),
        )?,
        case("boxplot", &field, "m.upper", sketches(digest)?)?,
        case("median_absolute_deviation", &field, "m", sketches(digest)?)?,
        case(
            "percentile_ranks",
            &json!({"field": "f", "values": [3]}),
            "m.3",
            sketches(digest)?,
        )?,
        case(
            "percentiles",
            &json!({"field": "f", "hdr": {}}),
            "m.50",
            sketches(Method::Hdr { digits: 3 })?,
        )?,
        case(
            "top_metrics",
            &json!({"metrics": [field], "sort": "_score"}),
            "m",
            hits()?,
        )?,
        case("scripted_metric", &scripts, "_count", script_states())?,
    ])
}

/// Returns a monthly histogram that has the metric `m` and is ordered by `path`, with its result.
fn case(
    type_name: &str,
    options: &Value,
    path: &str,
    state: impl PartialState,
) -> Result<(Aggregation, Partial)> {
    let body = json!({"aggs": {"months": {
        "date_histogram": {"field": "day", "calendar_interval": "month", "order": {path: "desc"}},
        "aggs": {"m": {type_name: options}},
    }}});
    let mut request = SearchRequest::parse(&body, &mut Parser::new(&mut Environment::at(0), &[]))?;
    Ok((
        request.aggregations.remove(0),
        months(state.into_partial())?.into_partial(),
    ))
}

/// Returns the buckets of January and February 1970, with the optional columns that a merge handles.
fn months(metric: Partial) -> Result<Buckets> {
    let ends = vec![ROWS as u32];
    let mut buckets = Buckets {
        counts: vec![1, 3],
        children: vec![metric],
        cuts: Some(Cut::column(&[Cut::on_shard(9, 5, Some(1.0))], &ends)),
        significance: Some(Box::new(Significance {
            foreground_sizes: vec![9],
            background_sizes: vec![90],
            background_counts: vec![10, 30],
        })),
        ends,
        ..Buckets::default()
    };
    for day in [0, 31] {
        buckets
            .keys
            .push_key(&Scalar::Long(day * 86_400_000).to_key())?;
    }
    Ok(buckets)
}

fn characters(lengths: Stats) -> Characters {
    Characters {
        lengths: Some(lengths),
        ends: vec![1, 3],
        code_points: ['a', 'a', '東'].map(u32::from).to_vec(),
        counts: vec![10, 4, 6],
    }
}

/// The first row holds hashes, and the second holds registers.
fn distinct() -> Distinct {
    const THRESHOLD: u32 = 10;
    let rows = [3, 100].map(|values| {
        let mut counter = Counter::default();
        for value in 0..values {
            counter.add(hash_long(value), THRESHOLD);
        }
        counter.into_sketch(THRESHOLD)
    });
    Distinct {
        threshold: THRESHOLD,
        rows: rows.to_vec(),
    }
}

fn two_variables() -> Moments {
    let mut state = moments::empty(2, ROWS);
    for (row, values) in [(0, [1.0, 2.0]), (1, [3.0, 5.0]), (1, [4.0, 1.0])] {
        moments::absorb(&mut state, row, moments::Row::of_one(&values, &[0.0; 4]));
    }
    state
}

fn sketches(method: Method) -> Result<impl PartialState> {
    let mut sketch = Sketch::new(method);
    sketch.add([1.0, 2.0, 5.0, 9.0].map(|value| Centroid::exact(value, 2)));
    let mut state = quantiles::empty(method);
    for _ in 0..ROWS {
        quantiles::push(&mut state, &sketch)?;
    }
    Ok(state)
}

fn hits() -> Result<Hits> {
    let score = Place {
        descending: true,
        ..Place::ascending(ValueKind::Double)
    };
    let sort_key = tuple::encode([score], &[Some(Scalar::Double(1.0))]);
    let values = tuple::encode(
        [Place::ascending(ValueKind::Bytes)],
        &[Some(Scalar::Bytes(b"tea".to_vec()))],
    );
    let mut state = Hits {
        limit: 1,
        ends: vec![1, 2],
        totals: vec![1, 3],
        max_scores: vec![1.0; ROWS],
        ..Hits::default()
    };
    for doc in 0..ROWS as u32 {
        let address = Address {
            slot: 0,
            segment: 0,
            doc,
        };
        Hit {
            sort_key: &sort_key,
            address,
            score: 1.0,
            values: &values,
        }
        .append_to(&mut state)?;
    }
    Ok(state)
}

/// Each state is a map from one string to a number.
fn script_states() -> ScriptStates {
    let kinds = [
        node::Kind::MapSize(1),
        node::Kind::Text("total".to_owned()),
        node::Kind::Long(7),
    ];
    let state = ScriptValue {
        nodes: kinds.map(|kind| Node { kind: Some(kind) }).to_vec(),
    };
    ScriptStates {
        ends: vec![1, 2],
        states: vec![state; ROWS],
    }
}
