//! Imports every path that the first release of `reckon-common` exported.
//!
//! This is a compile-time test: it has nothing to run, and it fails to build if a path is missing.
//! Never shorten these lists, because other people's programs use the paths. If an item moves or
//! is renamed, keep its released path as a re-export or a deprecated alias.
//!
//! An import ends in `as _` when another module has an item of the same name.

#![allow(deprecated, unused_imports)]

use reckon_common::analysis::{
    Analysis, AnalysisLimits, AnalyzeRequest, Chain, CharFilter, Filter, Grams, PartNames,
    PathOptions, Pattern, Shingles, Stemmer, StopWords, Tokenizer, Words, find,
};
use reckon_common::budget::{Charge, MemoryBudget, too_many_buckets};
use reckon_common::document::nested::{NestedDocument, Step, isolate, unwrap_isolated};
use reckon_common::document::{
    FieldValue, FieldValues, Parsed, Retrieval, Retrieved, parse, read_field,
};
use reckon_common::error::{Detail, Error as _, ErrorKind as _, Result as _};
use reckon_common::format::{
    DateFormat, TimeZone, ValueFormat, WholePart, format_ip, java_double, parse_cidr, parse_ip,
    parse_time_zone,
};
use reckon_common::geo::{
    BoundingBox, EARTH_RADIUS_METRES, Grid, Point, Tiling, Unit, geohash_precision, parse_distance,
};
use reckon_common::headed::Headed;
use reckon_common::histogram::Histogram;
use reckon_common::interval::Interval;
use reckon_common::json::{
    FromJson, Object, choice, mismatch, parse as _, single_entry, suggestion,
};
use reckon_common::json_shape::{MAX_DEPTH, Shape};
use reckon_common::mapping::{
    Field, FieldDefaults, FieldId, FieldType, FrequencyFilter, IndexOptions, Indexing, Mapping,
    MappingLimits, Metadata, MetadataOptions, Runtime, RuntimeFields, TextOptions, Variant,
    is_below,
};
use reckon_common::memory::{gauges, parse_size, set_limit};
use reckon_common::open_files::raise_limit;
use reckon_common::partial::buckets::{
    Cut, keep, keep_frequent, leading, none, number_of_key, numbered_key,
};
use reckon_common::partial::characters::{shares, string_stats};
use reckon_common::partial::distinct::{Counter, count, hash_bytes, hash_long, register_count};
use reckon_common::partial::extent::edges;
use reckon_common::partial::formula::{numbers, passing};
use reckon_common::partial::hits::{Address, Hit};
use reckon_common::partial::moments::{Row, absorb, empty, row_size};
use reckon_common::partial::numbers::read;
use reckon_common::partial::quantiles::{empty as _, push, sketch};
use reckon_common::partial::ranking::{Counts, Ranker, ranked, ranker_of};
use reckon_common::partial::script_states::of_row;
use reckon_common::partial::significance::{background_count, keep_best, ranked as _, sizes};
use reckon_common::partial::spread::{Cell, Spread, to_buckets};
use reckon_common::partial::stats::{count as _, value, values};
use reckon_common::partial::sum::CompensatedSum;
use reckon_common::partial::variance::Sample;
use reckon_common::partial::weighted::{centroid, mean, weight};
use reckon_common::partial::{
    Buckets, Distinct, Held, Hits, KeyList, Keys, Move, NO_ROW, Part, Partial, Significance,
    SingleBucket, Sketches, State, Stats, check_ends, child, deferred, gathering, is_deferred,
    merge_aligned, select, span,
};
use reckon_common::pool::{guarded, network_threads, spawn};
use reckon_common::quota::{Quota, Share};
use reckon_common::regexp::{Operators, Options, Regexp};
use reckon_common::request::aggregation::auto_date_histogram::{AutoDateHistogram, Division};
use reckon_common::request::aggregation::cardinality::Cardinality;
use reckon_common::request::aggregation::composite::{Composite, Source};
use reckon_common::request::aggregation::extended_stats::{ExtendedStats, NUMBERS, sigma};
use reckon_common::request::aggregation::filters::{AdjacencyMatrix, Filter as _, Filters};
use reckon_common::request::aggregation::formula::{Formula, Operand, Operands};
use reckon_common::request::aggregation::geo_bounds::{GeoBounds, NUMBERS as _};
use reckon_common::request::aggregation::geo_centroid::NUMBERS as _;
use reckon_common::request::aggregation::heuristic::{Comparison, Heuristic, Share as _};
use reckon_common::request::aggregation::histogram::{Bounds, Histogram as _};
use reckon_common::request::aggregation::intervals::{Intervals, Steps};
use reckon_common::request::aggregation::ip_prefix::IpPrefix;
use reckon_common::request::aggregation::key_filter::KeyFilter;
use reckon_common::request::aggregation::matrix_stats::{MatrixStats, Mode};
use reckon_common::request::aggregation::order::{Criterion, Order, OrderBy};
use reckon_common::request::aggregation::path::{MetricPath, split_property};
use reckon_common::request::aggregation::quantiles::{Points, Quantiles, Reading, Report};
use reckon_common::request::aggregation::random_sampler::RandomSampler;
use reckon_common::request::aggregation::range::{Distance, Measure, Range, Ranges};
use reckon_common::request::aggregation::rate::Rate;
use reckon_common::request::aggregation::sampler::{Diversity, Sampler};
use reckon_common::request::aggregation::scripted_metric::ScriptedMetric;
use reckon_common::request::aggregation::significant_terms::{SignificantTerms, Text};
use reckon_common::request::aggregation::stats::{Statistic, Stats as _};
use reckon_common::request::aggregation::string_stats::{NUMBERS as _, StringStats};
use reckon_common::request::aggregation::t_test::{Design, Population, TTest};
use reckon_common::request::aggregation::terms::{
    Accuracy, CollectMode, Extensions, SingleRound, Terms,
};
use reckon_common::request::aggregation::top_hits::{HitValue, inherit_fields, is_number};
use reckon_common::request::aggregation::top_metrics::{TopMetric, TopMetrics};
use reckon_common::request::aggregation::variable_width_histogram::VariableWidthHistogram;
use reckon_common::request::aggregation::weighted_avg::WeightedAvg;
use reckon_common::request::aggregation::{
    Aggregation, AggregationId, AggregationKind, Class, Definition,
};
use reckon_common::request::collapse::Collapse;
use reckon_common::request::computed_sort::{Computed, Distance as _};
use reckon_common::request::fields::{FieldPattern, FieldsRequest};
use reckon_common::request::highlight::{Boundary, Highlight, HighlightOptions};
use reckon_common::request::hits::{FetchOptions, HitsRequest};
use reckon_common::request::inner_hits::InnerHits;
use reckon_common::request::limits::RequestLimits;
use reckon_common::request::nested_sort::{NestedFilter, NestedSort};
use reckon_common::request::paging::{After, Cursor, Pit};
use reckon_common::request::pipeline::bucket_script::BucketScript;
use reckon_common::request::pipeline::bucket_sort::BucketSort;
use reckon_common::request::pipeline::path::{BucketsPath, key_in};
use reckon_common::request::pipeline::series::{Normalization, Operation, Series, Window};
use reckon_common::request::pipeline::summary::{Measure as _, Summary};
use reckon_common::request::pipeline::{GapPolicy, NumberFormat, Pipeline, PipelineKind};
use reckon_common::request::query::{
    Area, BoolQuery, BoostingQuery, Combination, Curve, Decay, DisMaxQuery, Expression,
    FieldValueFactor, Formula as _, FunctionScoreQuery, Fuzziness, Fuzzy, FuzzyQuery, GeoQuery,
    Leaf, Literal, MAX_CLAUSES, MAX_DEPTH as _, MatchMode, MatchOptions, MatchQuery,
    MinimumShouldMatch, NestedHits, NestedQuery, NestedScore, Occur, Operator, Pattern as _,
    PatternQuery, Query, QueryKind, RangeQuery, Relation, Rewrite, ScoreFunction, StringQuery,
    Syntax, TermQuery, TermsLookup, TermsQuery, WeightedField, check_clause_count,
};
use reckon_common::request::rescore::Rescore;
use reckon_common::request::restrictions::{Restrictions, Slice};
use reckon_common::request::script_fields::ScriptField;
use reckon_common::request::sort::{Direction, FieldSort, Mode as _, Sort, SortBy, SortKey};
use reckon_common::request::values::{Accepts, Family, ValuesSource, common_type, number_format};
use reckon_common::request::{Environment, Parser, SearchRequest, TotalHits};
use reckon_common::rounding::{Grid as _, Interval as _, Rounding, Unit as _};
use reckon_common::script::{
    Context, Document, DocumentValue, Language, Machine, NoDocument, Param, Script, ScriptSource,
    Value, Variable, unknown_script,
};
use reckon_common::settings::{
    ClusterSettings, IndexSettings, IndexSort, RefreshInterval, flatten, full_names, parse_bytes,
    parse_duration, unflatten,
};
use reckon_common::sketch::{Centroid, Method, Sketch};
use reckon_common::source_filter::SourceFilter;
use reckon_common::tuple::{Place, decode, encode};
use reckon_common::value::{
    Scalar, ValueKind, double_to_ordered, long_from_key, long_key, ordered_to_double,
};
use reckon_common::wildcard::{matches, matches_any, may_match_after};
use reckon_common::{Error, ErrorKind, Result};
