index:
  mappings: {properties: {tea: {type: keyword}, cup: {type: keyword}, price: {type: long}, day: {type: date}}}
documents:
  - {tea: green, cup: large, price: 6, day: "2025-03-01"}
  - {tea: green, cup: small, price: 2, day: "2025-03-01"}
  - {tea: mint, cup: small, price: 2, day: "2025-03-02"}
  - {tea: mint, cup: large, price: 3, day: "2025-03-04"}
  - {tea: black, cup: small, price: 11, day: "2025-03-05"}
  - {tea: white, cup: small, day: "2025-03-05"}
cases:
  - name: derivatives of the first and second order
    search:
      size: 0
      aggs:
        d:
          date_histogram: &days {field: day, calendar_interval: day}
          aggs:
            second: {derivative: {buckets_path: first}}
            first: {derivative: {buckets_path: p, unit: 12h, format: "0.0"}}
            p: &sum {sum: {field: price}}
    expect:
      aggregations:
        d:
          buckets:
            - {first: $absent, second: $absent}
            - {first: {value: -6.0, value_as_string: "-6.0", normalized_value: -3.0}, second: $absent}
            - {first: {value: null}}
            - {first: {value: null}}
            - {first: {value: 8.0, normalized_value: 4.0}, second: {value: null}}
  - name: running sums and differences, with typed keys
    request: POST /$index/_search?typed_keys=true
    body:
      size: 0
      aggs:
        d:
          date_histogram: *days
          aggs:
            p: *sum
            total: {cumulative_sum: {buckets_path: p}}
            lagged: {serial_diff: {buckets_path: p, lag: 2}}
            kept: {serial_diff: {buckets_path: p, lag: 2, gap_policy: keep_values}}
    expect:
      aggregations:
        date_histogram#d:
          buckets:
            - {simple_value#total: {value: 8.0}}
            - {simple_value#total: {value: 10.0}, simple_value#kept: $absent}
            - {simple_value#total: {value: 10.0}, simple_value#kept: {value: -8.0}, simple_value#lagged: $absent}
            - {simple_value#total: {value: 13.0}, simple_value#lagged: {value: 1.0}}
            - {simple_value#total: {value: 24.0}, simple_value#kept: {value: 11.0}}
  - name: a window slides past gaps
    reckon_only: true
    search:
      size: 0
      aggs:
        d:
          date_histogram: *days
          aggs:
            p: *sum
            before: {moving_fn: {buckets_path: p, window: 2, script: MovingFunctions.linearWeightedAvg(values)}}
            around: {moving_fn: {buckets_path: p, window: 3, shift: 2, script: MovingFunctions.sum(values)}}
    expect:
      aggregations:
        d:
          buckets:
            - {before: {value: null}, around: {value: 10.0}}
            - {before: {value: 8.0}, around: {value: 13.0}}
            - {before: $absent, around: $absent}
            - {before: {value: 4.0}, around: {value: 16.0}}
            - {around: {value: 14.0}}
  - name: distinct values and percentiles over several buckets
    reckon_only: true
    search:
      size: 0
      aggs:
        d:
          date_histogram: *days
          aggs:
            teas: {cardinality: {field: tea}}
            seen: {cumulative_cardinality: {buckets_path: teas}}
            p: {percentiles: {field: price, percents: [100]}}
            top: {moving_percentiles: {buckets_path: p, window: 2}}
    expect:
      aggregations:
        d:
          buckets:
            - {seen: {value: 1}, teas: {$exactly: {value: 1}}, top: $absent}
            - {seen: {value: 2}, top: {values: {"100.0": 6.0}}}
            - {seen: {value: 2}, top: {values: {"100.0": 6.0}}}
            - {seen: {value: 2}, top: {values: {"100.0": 2.0}}}
            - {seen: {value: 4}, top: {values: {"100.0": 3.0}}}
  - name: the six ways to normalize
    reckon_only: true
    search:
      size: 0
      aggs:
        t:
          terms: {field: tea, order: {_key: asc}}
          aggs:
            p: {max: {field: price}}
            large: {bucket_script: {buckets_path: p, script: _value * 1000}}
            one: {normalize: {buckets_path: p, method: rescale_0_1}}
            hundred: {normalize: {buckets_path: p, method: rescale_0_100}}
            share: {normalize: {buckets_path: p, method: percent_of_sum, format: "0%"}}
            mean: {normalize: {buckets_path: p, method: mean}}
            z: {normalize: {buckets_path: p, method: z-score}}
            soft: {normalize: {buckets_path: p, method: softmax}}
            hard: {normalize: {buckets_path: large, method: softmax}}
    expect:
      aggregations:
        t:
          buckets:
            - {hard: {value: 1.0}}
            - one: {value: 0.375}
              hundred: {value: 37.5}
              share: {value: 0.3, value_as_string: 30%}
              mean: {value: {$near: -0.083333, $within: 0.000001}}
              z: {value: {$near: -0.202031, $within: 0.000001}}
              soft: {value: {$near: 0.006691, $within: 0.000001}}
            - {one: {value: 0.0}}
            - {one: {value: null}}
  - name: invalid requests are refused
    reckon_only: true
    steps:
      - search: {aggs: {t: {terms: {field: tea}, aggs: {x: {derivative: {buckets_path: _count}}}}}}
        error: {status: 400, mentions: "[date_histogram]"}
      - search: {aggs: {x: {normalize: {buckets_path: _count, method: mean}}}}
        error: {status: 400, mentions: several buckets}
      - search: {aggs: {d: {date_histogram: *days, aggs: {p: *sum, x: {cumulative_cardinality: {buckets_path: p}}}}}}
        error: {status: 400, mentions: "[cardinality]"}
      - search: {aggs: {d: {date_histogram: *days, aggs: {p: *sum, x: {moving_percentiles: {buckets_path: p, window: 2}}}}}}
        error: {status: 400, mentions: "[percentiles]"}
      - search: {aggs: {d: {date_histogram: *days, aggs: {x: {serial_diff: {buckets_path: _count, lag: 0}}}}}}
        error: {status: 400, mentions: "[lag]"}
      - search: {aggs: {d: {date_histogram: *days, aggs: {x: {derivative: {buckets_path: z}}, z: {derivative: {buckets_path: x}}}}}}
        error: {status: 400, mentions: circle}
