# The extended_stats aggregation.
index:
  mappings:
    properties:
      tea: {type: keyword}
      cups: {type: integer}
      at: {type: date}
documents:
  - {tea: green, cups: [2, 4], at: 1700000000001}
  - {tea: green, cups: 4, at: 1700000000002}
  - {tea: black, cups: [4, 5, 5], at: 1700000000003}
  - {tea: black, cups: 9, at: 1700000000004}
  - {tea: mint, cups: 7}
  - {tea: white}
cases:
  - name: population and sampling
    search: {size: 0, aggs: {m: {extended_stats: {field: cups, sigma: 1.5}}}}
    expect: {aggregations: {m: {count: 8, min: 2.0, max: 9.0, avg: 5.0, sum: 40.0, sum_of_squares: 232.0, variance: 4.0, variance_sampling: 4.571428571428571, std_deviation: 2.0, std_upper: $absent, std_deviation_bounds: {upper: 8.0, lower: 2.0, upper_sampling: 8.207134902949093}}}}
  - name: timestamps keep a small variance
    search: {size: 0, aggs: {m: {extended_stats: {field: at}}}}
    expect: {aggregations: {m: {variance: 1.25, min_as_string: "2023-11-14T22:13:20.001Z"}}}
  - name: missing and format
    search: {size: 0, aggs: {m: {extended_stats: {field: cups, missing: 5, format: "0.00"}}}}
    expect: {aggregations: {m: {count: 9, variance_sampling_as_string: "4.00", std_deviation_bounds_as_string: {lower_sampling: "1.00"}}}}
  - name: one value
    search: {size: 0, aggs: {m: {filter: {term: {tea: mint}}, aggs: {x: {extended_stats: {field: cups}}}}}}
    expect: {aggregations: {m: {x: {variance: 0.0, variance_sampling: "NaN"}}}}
  - name: no values
    search: {size: 0, aggs: {m: {extended_stats: {field: pots}}}}
    expect: {aggregations: {m: {count: 0, sum: 0.0, sum_of_squares: null, variance: null, std_deviation_bounds: {upper: null}}}}
  - name: its value can order a ranking
    search: {size: 0, aggs: {m: {terms: {field: tea, size: 3, order: {x.variance: desc}}, aggs: {x: {extended_stats: {field: cups}}}}}}
    expect: {aggregations: {m: {buckets: [{key: black}, {key: green}, {key: mint}]}}}
  - name: a pipeline can read its values
    search: {size: 0, aggs: {m: {terms: {field: tea}, aggs: {x: {extended_stats: {field: cups}}, s: {bucket_selector: {buckets_path: {u: x.std_upper, v: x.variance_sampling}, script: "params.u > 6 && params.v > 0"}}}}}}
    expect: {aggregations: {m: {buckets: [{key: black}]}}}
  - name: a negative sigma
    search: {size: 0, aggs: {m: {extended_stats: {field: cups, sigma: -2}}}}
    error: {status: 400, mentions: "[sigma]"}
