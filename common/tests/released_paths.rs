//! Names every item that the first release exported, apart from the modules `partial` and
//! `request`. This file stops compiling if one of these paths is lost.

#![allow(deprecated, unused_imports)]

mod analysis {
    use reckon_common::analysis::{
        Analysis, AnalysisLimits, AnalyzeRequest, Chain, CharFilter, Filter, Grams, PartNames,
        PathOptions, Pattern, Shingles, Stemmer, StopWords, Tokenizer, Words, find,
    };
}

mod budget {
    use reckon_common::budget::{Charge, MemoryBudget, too_many_buckets};
}

mod document {
    use reckon_common::document::{
        FieldValue, FieldValues, Parsed, Retrieval, Retrieved,
        nested::{NestedDocument, Step, isolate, unwrap_isolated},
        parse, read_field,
    };
}

mod error {
    use reckon_common::error::{Detail, Error, Result};
}

mod format {
    use reckon_common::format::{
        DateFormat, TimeZone, ValueFormat, WholePart, format_ip, java_double, parse_cidr, parse_ip,
        parse_time_zone,
    };
}

mod geo {
    use reckon_common::geo::{
        BoundingBox, EARTH_RADIUS_METRES, Grid, Point, Tiling, Unit, geohash_precision,
        parse_distance,
    };
}

mod headed {
    use reckon_common::headed::Headed;
}

mod histogram {
    use reckon_common::histogram::Histogram;
}

mod interval {
    use reckon_common::interval::Interval;
}

mod json {
    use reckon_common::json::{
        FromJson, Object, choice, mismatch, parse, single_entry, suggestion,
    };
}

mod json_shape {
    use reckon_common::json_shape::{MAX_DEPTH, Shape};
}

mod mapping {
    use reckon_common::mapping::{
        Field, FieldDefaults, FieldId, FieldType, FrequencyFilter, IndexOptions, Indexing, Mapping,
        MappingLimits, Metadata, MetadataOptions, Runtime, RuntimeFields, TextOptions, Variant,
        is_below,
    };
}

mod memory {
    use reckon_common::memory::{gauges, parse_size, set_limit};
}

mod open_files {
    use reckon_common::open_files::raise_limit;
}

mod pool {
    use reckon_common::pool::{guarded, network_threads, spawn};
}

mod quota {
    use reckon_common::quota::{Quota, Share};
}

mod regexp {
    use reckon_common::regexp::{Operators, Options, Regexp};
}

mod rounding {
    use reckon_common::rounding::{Grid, Interval, Rounding, Unit};
}

mod script {
    use reckon_common::script::{
        Context, Document, DocumentValue, Language, Machine, NoDocument, Param, Script,
        ScriptSource, Value, Variable, unknown_script,
    };
}

mod settings {
    use reckon_common::settings::{
        ClusterSettings, IndexSettings, IndexSort, RefreshInterval, flatten, full_names,
        parse_bytes, parse_duration, unflatten,
    };
}

mod sketch {
    use reckon_common::sketch::{Centroid, Method, Sketch};
}

mod source_filter {
    use reckon_common::source_filter::SourceFilter;
}

mod tuple {
    use reckon_common::tuple::{Place, decode, encode};
}

mod value {
    use reckon_common::value::{
        Scalar, ValueKind, double_to_ordered, long_from_key, long_key, ordered_to_double,
    };
}

mod wildcard {
    use reckon_common::wildcard::{matches, matches_any, may_match_after};
}

use reckon_common::{Error, ErrorKind, Result};

#[test]
fn renamed_items_work_under_their_released_names() {
    use reckon_common::{format::WholePart, headed::Headed, mapping::FieldType, script::Value};

    assert!(Headed::new(b"a") < Headed::new(b"b"));
    let expected = WholePart {
        value: 1,
        has_fraction: true,
    };
    assert_eq!(WholePart::parse("1.5"), Ok(expected));
    assert_eq!(FieldType::Byte.whole_range(), Some((-128, 127)));
    assert_eq!(FieldType::UnsignedLong.store_whole(0), Some(i64::MIN));
    assert_eq!(FieldType::UnsignedLong.load_whole(i64::MIN), 0);
    assert_eq!(Value::Int(7).whole(), Ok(7));
}
