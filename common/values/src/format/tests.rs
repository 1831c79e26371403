//! Tests of parsing and formatting values.

use serde_json::json;

use super::*;

fn plain(field_type: FieldType) -> ValueFormat {
    ValueFormat::new(&field_type, None, None).unwrap()
}

#[test]
fn values_are_printed_in_their_normal_form() {
    for (field_type, given, shown) in [
        (FieldType::Keyword, json!(5), json!("5")),
        (FieldType::Long, json!("5.0"), json!(5)),
        (FieldType::UnsignedLong, json!(u64::MAX), json!(u64::MAX)),
        (FieldType::Boolean, json!("true"), json!(true)),
        (FieldType::Ip, json!("::ffff:10.0.0.1"), json!("10.0.0.1")),
        (
            FieldType::Ip,
            json!("2001:DB8:0:0::1"),
            json!("2001:db8::1"),
        ),
        (
            FieldType::Date { format: None },
            json!(2024),
            json!("1970-01-01T00:00:02.024Z"),
        ),
        (
            FieldType::DateNanos { format: None },
            json!("1.5"),
            json!("1970-01-01T00:00:00.0015Z"),
        ),
    ] {
        let format = plain(field_type);
        assert_eq!(
            format.to_json(&format.parse(&given, 0, false).unwrap()),
            shown
        );
    }
    assert!(plain(FieldType::Long).parse(&json!(1.5), 0, false).is_err());
    assert!(ValueFormat::new(&FieldType::Keyword, Some("0"), None).is_err());
}

#[test]
fn doubles_print_as_in_java() {
    let printed = [1.0, -0.0, 0.001, 0.00012, 9_999_999.0, 1e7, f64::NAN].map(java_double);
    assert_eq!(
        printed,
        [
            "1.0",
            "-0.0",
            "0.001",
            "1.2E-4",
            "9999999.0",
            "1.0E7",
            "NaN"
        ]
    );
}

#[test]
fn decimal_patterns_print_as_in_java() {
    for (pattern, value, expected) in [
        ("0", 2.5, "2"),
        ("000", 2.5, "002"),
        ("#.##", 0.125, "0.12"),
        (".##", 0.0, ".0"),
        ("0.00", -0.001, "-0.00"),
        ("#,##0.00", -1_234_567.891, "-1,234,567.89"),
        ("0.0%", 0.125, "12.5%"),
        ("$#,###.00;($#)", -2.5, "($2.50)"),
        ("'#'0 x", 2.5, "#2 x"),
        ("0.##E0", 0.125, "1.25E-1"),
        ("##0.##E0", 12_500.0, "12.5E3"),
    ] {
        assert_eq!(
            DecimalFormat::new(pattern).unwrap().format_double(value),
            expected
        );
    }
    assert!(DecimalFormat::new("0.0.0").is_err());
}

#[test]
fn any_decimal_pattern_is_refused_or_prints_a_digit() {
    let mut rng = fastrand::Rng::with_seed(1);
    let alphabet: Vec<char> = "##00,.E;'%‰x".chars().collect();
    for _ in 0..10_000 {
        let pattern: String = (0..rng.u8(..8))
            .map(|_| rng.choice(&alphabet).unwrap())
            .collect();
        if let Ok(format) = DecimalFormat::new(&pattern) {
            let value = rng.choice([0.0, -0.5, 999.999, 1e300, 5e-324]).unwrap();
            for text in [
                format.format_double(value),
                format.format_integer(rng.i64(..).into()),
            ] {
                assert!(text.contains(|c: char| c.is_ascii_digit()), "{pattern}");
            }
        }
    }
}

#[test]
fn a_cidr_block_has_a_first_and_a_last_address() {
    let span = |text| parse_cidr(text).map(|(first, last)| [first, last].map(format_ip).join(" "));
    assert_eq!(span("10.1.2.3/16").unwrap(), "10.1.0.0 10.1.255.255");
    assert_eq!(span("::1/128").unwrap(), "::1 ::1");
    assert_eq!(parse_cidr("::/0"), Ok(([0; 16], [255; 16])));
    assert!(span("10.0.0.0/33").is_err());
}
