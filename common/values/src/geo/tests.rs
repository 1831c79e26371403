//! Tests of parsing and storing points, and of distances.

use reckon_base::json::FromJson;
use serde_json::json;

use super::*;

const BERLIN: Point = Point {
    lat: 52.5,
    lon: 13.4,
};

#[test]
fn every_notation_gives_the_same_point() {
    for notation in [
        json!({"lat": "52.5", "lon": 13.4}),
        json!([13.4, 52.5, 34]),
        json!(" 52.5, 13.4"),
        json!("point (13.4 52.5)"),
        json!({"type": "Point", "coordinates": [13.4, 52.5]}),
        json!("u33d8vmrkvk7"),
    ] {
        let point = Point::from_json("at", &notation).unwrap();
        assert!(point.metres_to(BERLIN) < 700.0, "{notation}: {point:?}");
    }
    for bad in [
        json!(""),
        json!("1,"),
        json!([1]),
        json!("91,0"),
        json!({"lat": 1}),
        json!("POINT (é)"),
    ] {
        assert!(Point::from_json("at", &bad).is_err(), "{bad}");
    }
}

#[test]
fn storing_moves_a_point_by_a_centimetre_at_most() {
    for (lat, lon) in [(52.5, 13.4), (-33.9, -70.7), (90.0, 180.0), (-90.0, -180.0)] {
        let point = Point { lat, lon };
        assert!(Point::decode(point.encode()).metres_to(point) < 0.011);
    }
}

#[test]
fn a_degree_of_latitude_is_111_kilometres() {
    let north = Point {
        lat: 53.5,
        ..BERLIN
    };
    assert_eq!(BERLIN.metres_to(north).round(), 111_195.0);
    assert_eq!(BERLIN.plane_metres_to(north).round(), 111_195.0);
    assert_eq!(parse_distance("2 km"), Ok(2000.0));
    assert!(parse_distance("km").is_err());
}

#[test]
fn coordinates_wrap_around_the_pole() {
    let beyond = Point {
        lat: 100.0,
        lon: 10.0,
    };
    assert_eq!(
        beyond.normalized(),
        Point {
            lat: 80.0,
            lon: -170.0
        }
    );
}
