//! Tests how expectations are matched. If the matching were too lenient, every scenario would be
//! weakened.

use reckon_integration_tests::scenario::check;
use serde_json::json;

#[test]
fn expectations_accept_and_refuse() {
    let reply =
        json!({"count": 3, "mean": 0.1 + 0.2, "none": null, "list": [{"a": "tea", "b": 1}]});
    let met = [
        json!({"count": 3, "mean": 0.3, "none": null}),
        json!({"other": "$absent", "none": "$any"}),
        json!({"list": [{"a": {"$contains": "te"}}]}),
        json!({"list": [{"$exactly": {"b": 1, "a": "tea"}}]}),
        json!({"mean": {"$near": 0.31, "$within": 0.02}}),
    ];
    let unmet = [
        json!({"count": 3.0}),
        json!({"mean": 0.3001}),
        json!({"none": "$absent"}),
        json!({"other": null}),
        json!({"other": "$any"}),
        json!({"list": []}),
        json!({"list": [{"a": {"$contains": "rye"}}]}),
        json!({"list": [{"$exactly": {"a": "tea"}}]}),
        json!({"mean": {"$near": 0.4, "$within": 0.02}}),
    ];
    for expected in met {
        check(&expected, &reply).unwrap();
    }
    for expected in unmet {
        assert!(check(&expected, &reply).is_err(), "{expected}");
    }
}
