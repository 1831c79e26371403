//! The parsers of single values in `reckon-base` and `reckon-values`.

use proptest::prelude::*;
use proptest::sample::select;
use reckon_base::json::{self, FromJson};
use reckon_base::json_shape::Shape;
use reckon_base::units::{parse_bytes, parse_duration};
use reckon_base::{memory, wildcard};
use reckon_values::FieldType;
use reckon_values::field_type::EncodeOptions;
use reckon_values::format::{
    DateFormat, IntegerPart, TimeZone, ValueFormat, parse_cidr, parse_time_zone,
};
use reckon_values::geo::{BoundingBox, Grid, Point, Tiling, parse_distance};
use reckon_values::histogram::Histogram;
use reckon_values::interval;
use reckon_values::regexp::Regexp;
use reckon_values::rounding::{Interval, Rounding, Unit};
use reckon_values::sketch::{Centroid, Method, Sketch};
use reckon_values::tuple::{self, Place};
use reckon_values::value::{Scalar, ValueKind};
use serde_json::json;

use crate::accepted;
use crate::mutation::{check, mutated_bytes, mutated_json, mutated_text};

const NOW: i64 = 1_709_622_489_120;

/// Milliseconds since the epoch, including the limits of jiff and of a long.
const INSTANTS: [i64; 7] = [
    i64::MIN,
    -377_705_116_800_000,
    -1,
    0,
    NOW,
    253_402_300_799_999,
    i64::MAX,
];

fn zones() -> impl Strategy<Value = TimeZone> {
    let names = [
        "UTC",
        "America/Sao_Paulo",
        "Pacific/Apia",
        "-18:00",
        "+18:00",
    ];
    select(Vec::from_iter(
        names.iter().flat_map(|name| parse_time_zone(name)),
    ))
}

#[test]
fn json_text() {
    let examples = [
        r#"{"a": [1, -2.5e3, "x\"\u00e9"], "b": {"c": null}}"#,
        r#""12""#,
        "1e3",
    ];
    check(2000, mutated_bytes(&examples), |bytes| {
        accepted(Shape::of(&bytes).check_depth(8));
        let Some(value) = accepted(json::parse(&bytes)) else {
            return;
        };
        accepted(json::single_entry("a", &value));
        accepted(json::choice("a", &value, &[("12", ())]));
        accepted(Vec::<String>::from_json("a", &value));
        accepted(bool::from_json("a", &value));
        let number = accepted(f64::from_json("a", &value));
        if let Some(integer) = accepted(i32::from_json("a", &value)) {
            assert_eq!(number, Some(integer.into()));
        }
    });
}

#[test]
fn durations_sizes_and_distances() {
    check(
        2000,
        mutated_text(&["30s", "1.5gb", " 7 d", "0", "2.5km", "1e3nmi"]),
        |text| {
            accepted(parse_duration("a", &text));
            accepted(memory::parse_size(&text));
            assert!(
                accepted(parse_bytes("a", &text)).is_none_or(|bytes| i64::try_from(bytes).is_ok())
            );
            assert!(accepted(parse_distance(&text)).is_none_or(|metres| !metres.is_nan()));
        },
    );
}

#[test]
fn wildcard_patterns() {
    let names = || mutated_text(&["a.bé", "a*", "*.b*", "_all,a"]);
    check(2000, (names(), names()), |(pattern, text)| {
        wildcard::matches_any(&pattern, &text);
        if wildcard::matches(&pattern, &text) {
            let start = &text[..text.floor_char_boundary(text.len() / 2)];
            assert!(wildcard::may_match_after(&pattern, start));
        }
    });
}

#[test]
fn integers() {
    check(
        2000,
        mutated_text(&["-12", "1.50", "+1.29e2", ".5E-1"]),
        |text| {
            if let (Some(parsed), Ok(double)) =
                (accepted(IntegerPart::parse(&text)), text.parse::<f64>())
                && double.abs() < 1e15
            {
                assert!((parsed.value as f64 - double).abs() <= 1.0);
            }
        },
    );
}

#[test]
fn cidr_blocks() {
    check(
        2000,
        mutated_text(&["10.1.2.3/16", "2001:db8::1/64", "::1"]),
        |text| {
            assert!(accepted(parse_cidr(&text)).is_none_or(|(first, last)| first <= last));
        },
    );
}

#[test]
fn time_zones_and_rounding() {
    let names = mutated_text(&[
        "Europe/Paris",
        "Australia/Lord_Howe",
        "+01:00",
        "-053015",
        "UTC+2",
        "Z",
    ]);
    let intervals = select(&[
        Interval::Calendar(Unit::Hour),
        Interval::Calendar(Unit::Year),
        Interval::Fixed(7),
    ]);
    check(
        2000,
        (names, intervals, select(&INSTANTS)),
        |(name, interval, instant)| {
            if let Some(zone) = accepted(parse_time_zone(&name)) {
                DateFormat::standard().format_millis(instant, &zone);
                let rounding = Rounding {
                    interval,
                    zone,
                    offset: 0,
                };
                let start = rounding.round(instant);
                assert!(start < rounding.next(start));
            }
        },
    );
}

#[test]
fn date_formats() {
    let patterns = mutated_text(&[
        "yyyy-MM-dd['T'HH:mm[:ss.SSS]]XXX",
        "EEE, dd MMM yy hh:mm a Z||epoch_second",
        "G uuuuuuuuu DDD kk n VV",
        "YYYY-'W'ww-e QQQQ z OOOO",
        "yyyyQMMddKmmssS",
        "strict_date_optional_time_nanos||basic_week_date",
    ]);
    check(
        2000,
        (patterns, select(&INSTANTS), zones(), any::<bool>()),
        |(pattern, instant, zone, round_up)| {
            if let Some(format) = accepted(DateFormat::new(&pattern)) {
                accepted(format.parse(&format.format_millis(instant, &zone), &zone, round_up));
            }
        },
    );
}

#[test]
fn dates_and_date_math() {
    let formats = [
        "strict_date_optional_time||epoch_millis",
        "date_optional_time",
        "epoch_second",
        "weekyear_week_day",
        "G uuuuuuuuu DDD kk n VV",
    ];
    let formats = Vec::from_iter(formats.into_iter().flat_map(DateFormat::new));
    let texts = mutated_text(&[
        "2024-03-05T07:08:09.120+01:00",
        "9999-12-31T23:59:59Z||+1M/w",
        "-9999-01-01||-1d/y",
        "now-7975y+30m/d",
        "1709622489.12",
        "2024-W10-2",
        "BC 000002024 065 24 5 Asia/Kolkata",
    ]);
    check(
        2000,
        (texts, zones(), any::<bool>()),
        |(text, zone, round_up)| {
            for format in &formats {
                accepted(format.parse_millis(&text));
                accepted(format.parse_nanos(&text));
                if let Some(instant) = accepted(format.parse_math(&text, NOW, &zone, round_up)) {
                    assert!(!format.format(instant, &zone).is_empty());
                }
            }
        },
    );
}

#[test]
fn decimal_formats() {
    let patterns = mutated_text(&["#,##0.00", "$#,###.00;($#)", "0.0%", "##0.##E00‰", "'#'0 x"]);
    check(
        2000,
        (patterns, any::<f64>(), any::<i64>()),
        |(pattern, double, long)| {
            if let Some(format) =
                accepted(ValueFormat::new(&FieldType::Double, Some(&pattern), None))
            {
                for value in [Scalar::Double(double), Scalar::Long(long)] {
                    accepted(format.parse(&format.to_json(&value), NOW, false));
                }
            }
        },
    );
}

#[test]
fn regular_expressions() {
    let patterns = mutated_text(&[
        "p[1-5é].*",
        "(a?){2,3}b|\"c.d\"+",
        "@&~(ab.+)",
        "<07-312>#?",
        r"[^\d-z]\W{2}",
    ]);
    check(
        300,
        (patterns, mutated_bytes(&["p37", "ab", "012"])),
        |(pattern, term)| {
            if let Some(regexp) = accepted(Regexp::new(&pattern)) {
                assert!(!regexp.matches(&term) || term.starts_with(regexp.prefix().as_bytes()));
            }
        },
    );
}

#[test]
fn points_and_boxes() {
    let examples = [
        json!({"lat": "52.5", "lon": 13.4}),
        json!({"type": "Point", "coordinates": [13.4, 52.5, 34]}),
        json!("POINT (13.4 52.5)"),
        json!({"top_left": "52.5, 13.4", "bottom_right": "u33d8"}),
        json!({"top": 2, "left": 170, "bottom": 1, "right": -170}),
        json!({"wkt": "BBOX (1, 2, 4, 3)"}),
    ];
    check(2000, mutated_json(&examples), |value| {
        let bounds = accepted(BoundingBox::unchecked("a", &value)).map(BoundingBox::normalized);
        let point = accepted(Point::unchecked("a", &value)).map(Point::normalized);
        let point = point.unwrap_or(Point { lat: 0.0, lon: 0.0 });
        assert_eq!(point.checked(), Ok(point));
        for tiling in [Tiling::Geohash, Tiling::Geotile] {
            let (_, precision) = tiling.precisions();
            let grid = Grid {
                tiling,
                precision,
                bounds,
            };
            assert!(grid.cell_of(point).is_some() || bounds.is_some());
        }
    });
}

#[test]
fn tile_names() {
    let grid = Grid {
        tiling: Tiling::Geotile,
        precision: 12,
        bounds: None,
    };
    check(1000, mutated_text(&["12/2200/1343"]), |name| {
        if let Some(cell) = grid.tile_named(&name) {
            assert_eq!(grid.tile_named(&grid.name(cell)), Some(cell));
        }
    });
}

#[test]
fn tuples() {
    let places = [ValueKind::Bytes, ValueKind::Long].map(Place::ascending);
    let valid = tuple::encode(
        places,
        &[Some(Scalar::Bytes(b"a\0b".into())), Some(Scalar::Long(7))],
    );
    check(1000, mutated_bytes(&[valid]), |bytes| {
        if let Ok(values) = tuple::decode(places, &bytes) {
            assert_eq!(
                tuple::decode(places, &tuple::encode(places, &values)),
                Ok(values)
            );
        }
    });
}

#[test]
fn stored_ranges() {
    let range = interval::Interval::everything(&FieldType::Long).encode();
    check(1000, mutated_bytes(&[range]), |bytes| {
        for kind in [ValueKind::Long, ValueKind::Double, ValueKind::Bytes] {
            let decoded = interval::Interval::decode(kind, &bytes);
            assert!(decoded.is_none_or(|range| range.encode().len() == bytes.len()));
        }
    });
}

/// A sketch is built from the stored bytes of a `histogram` field, or from a shard's reply. Both
/// can hold any value that the method admits, with any count above zero.
#[test]
fn sketches_from_stored_histograms() {
    let values = json!([-1e308, -1, 0, 5e-324, 1, 2.5, 1e308]);
    let few = json!({"values": values, "counts": [1, 2, 3, 1, 7, u64::MAX, 1]});
    let many = json!({"values": Vec::from_iter(0..210), "counts": vec![2; 210]});
    let stored = [few, many].map(|json| Histogram::from_json("a", &json).unwrap().encode());
    let methods = select(&[
        Method::Digest { compression: 0.0 },
        Method::Digest {
            compression: f64::INFINITY,
        },
        Method::Hdr { digits: 0 },
        Method::Hdr {
            digits: Method::MAX_HDR_DIGITS,
        },
    ]);
    let inputs = (mutated_bytes(&stored), methods, any::<bool>());
    check(500, inputs, |(bytes, method, is_exact)| {
        let admitted =
            Histogram::decode(&bytes).filter(|(value, count)| method.admits(*value) && *count > 0);
        let mut sketch = Sketch::new(method);
        sketch.add(admitted.map(|(mean, count)| Centroid {
            mean,
            count,
            is_exact,
        }));
        sketch.merge(&sketch.clone());
        assert!(sketch.centroids().is_sorted_by(|a, b| a.mean < b.mean));
        for number in [0.0, 0.5, 50.0, 100.0] {
            sketch.percentile(number);
            sketch.rank(number);
        }
        sketch.median_absolute_deviation();
        sketch.whiskers();
    });
}

const OPTIONS: EncodeOptions<'_> = EncodeOptions {
    field: "a",
    coerce: true,
    ignore_above: None,
    ignore_z_value: true,
    ignore_malformed: false,
    date_format: None,
};

#[test]
fn values_of_every_field_type() {
    let examples = [
        json!("12"),
        json!(-1.5e3),
        json!(true),
        json!("2024-03-05T07:08:09.120+01:00"),
        json!("10.1.2.3"),
        json!("10.1.0.0/16"),
        json!("AQID"),
        json!([13.4, 52.5]),
        json!({"gt": 1, "lte": "5"}),
        json!({"values": [1, 2.5], "counts": [3, 4]}),
    ];
    check(1000, mutated_json(&examples), |value| {
        for field_type in FieldType::all() {
            let Some(stored) = accepted(field_type.encode_json(&value, &OPTIONS)) else {
                continue;
            };
            let stored = stored.unwrap().into_scalar();
            assert_eq!(stored.kind(), field_type.kind(), "{field_type:?}");
            let format = ValueFormat::new(&field_type, None, None).unwrap();
            let shown = format.to_json(&stored);
            // A date beyond the year 9999 can be printed but not parsed.
            if !field_type.is_compound() && !field_type.is_date() {
                assert_eq!(format.parse(&shown, 0, false), Ok(stored), "{field_type:?}");
            }
        }
    });
}
