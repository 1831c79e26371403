//! Elasticsearch's named date formats, defined as patterns.

use super::pattern::{self, Dialect, Item};

const OPTIONAL_TIME: &str = "uuuu[-MM[-dd]]['T'[HH[:mm[:ss[.S]]][VV]]]";
const DATE_TIME: &str = "uuuu-MM-dd'T'HH:mm:ss.SSSXXX";

/// Each name with the pattern that prints it. Every name may also have the prefix `strict_`.
const FORMATS: &[(&str, &str)] = &[
    ("date_optional_time", DATE_TIME),
    ("date_optional_time_nanos", DATE_TIME),
    ("iso8601", DATE_TIME),
    ("basic_date", "uuuuMMdd"),
    ("basic_date_time", "uuuuMMdd'T'HHmmss.SSSXXX"),
    ("basic_date_time_no_millis", "uuuuMMdd'T'HHmmssXXX"),
    ("basic_ordinal_date", "uuuuDDD"),
    ("basic_ordinal_date_time", "uuuuDDD'T'HHmmss.SSSXXX"),
    ("basic_ordinal_date_time_no_millis", "uuuuDDD'T'HHmmssXXX"),
    ("basic_time", "HHmmss.SSSXXX"),
    ("basic_time_no_millis", "HHmmssXXX"),
    ("basic_t_time", "'T'HHmmss.SSSXXX"),
    ("basic_t_time_no_millis", "'T'HHmmssXXX"),
    ("basic_week_date", "YYYY'W'wwe"),
    ("basic_week_date_time", "YYYY'W'wwe'T'HHmmss.SSSXXX"),
    ("basic_week_date_time_no_millis", "YYYY'W'wwe'T'HHmmssXXX"),
    ("date", "uuuu-MM-dd"),
    ("date_hour", "uuuu-MM-dd'T'HH"),
    ("date_hour_minute", "uuuu-MM-dd'T'HH:mm"),
    ("date_hour_minute_second", "uuuu-MM-dd'T'HH:mm:ss"),
    (
        "date_hour_minute_second_fraction",
        "uuuu-MM-dd'T'HH:mm:ss.SSS",
    ),
    (
        "date_hour_minute_second_millis",
        "uuuu-MM-dd'T'HH:mm:ss.SSS",
    ),
    ("date_time", DATE_TIME),
    ("date_time_no_millis", "uuuu-MM-dd'T'HH:mm:ssXXX"),
    ("hour", "HH"),
    ("hour_minute", "HH:mm"),
    ("hour_minute_second", "HH:mm:ss"),
    ("hour_minute_second_fraction", "HH:mm:ss.SSS"),
    ("hour_minute_second_millis", "HH:mm:ss.SSS"),
    ("ordinal_date", "uuuu-DDD"),
    ("ordinal_date_time", "uuuu-DDD'T'HH:mm:ss.SSSXXX"),
    ("ordinal_date_time_no_millis", "uuuu-DDD'T'HH:mm:ssXXX"),
    ("time", "HH:mm:ss.SSSXXX"),
    ("time_no_millis", "HH:mm:ssXXX"),
    ("t_time", "'T'HH:mm:ss.SSSXXX"),
    ("t_time_no_millis", "'T'HH:mm:ssXXX"),
    ("week_date", "YYYY-'W'ww-e"),
    ("week_date_time", "YYYY-'W'ww-e'T'HH:mm:ss.SSSXXX"),
    ("week_date_time_no_millis", "YYYY-'W'ww-e'T'HH:mm:ssXXX"),
    ("weekyear", "YYYY"),
    ("weekyear_week", "YYYY-'W'ww"),
    ("weekyear_week_day", "YYYY-'W'ww-e"),
    ("year", "uuuu"),
    ("year_month", "uuuu-MM"),
    ("year_month_day", "uuuu-MM-dd"),
];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    FORMATS
        .iter()
        .map(|(name, _)| *name)
        .chain(["epoch_millis", "epoch_second"])
}

/// Returns the items that parse a named format and the items that print it, or `None` for an
/// unknown name.
pub(super) fn compile(name: &str) -> Option<(Vec<Item>, Vec<Item>)> {
    let base = name.strip_prefix("strict_").unwrap_or(name);
    let (_, printed) = FORMATS.iter().find(|(known, _)| *known == base)?;
    // The `basic_` formats have no separators, so their numbers must always have the full width.
    let strict = base != name || base.starts_with("basic_") || base == "iso8601";
    let read = match base {
        "date_optional_time" | "date_optional_time_nanos" | "iso8601" => OPTIONAL_TIME.to_owned(),
        "date" | "year_month_day" if !strict => "uuuu[-MM[-dd]]".to_owned(),
        "date_time" if strict => "uuuu-MM-dd'T'HH:mm:ss[.S]VV".to_owned(),
        "date_time" => "uuuu-MM-dd'T'HH:mm[:ss[.S]]VV".to_owned(),
        _ => printed.replace("SSS", "S").replace("XXX", "VV"),
    };
    let reader = pattern::compile(
        &read,
        if strict {
            Dialect::Strict
        } else {
            Dialect::Lenient
        },
    );
    let prints_nanos = base.ends_with("_nanos") || base.ends_with("_fraction");
    let printer = pattern::compile(
        printed,
        if prints_nanos {
            Dialect::Strict
        } else {
            Dialect::Java
        },
    );
    reader.ok().zip(printer.ok())
}
