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
  - name: every summary of a list of buckets
    request: POST /$index/_search?typed_keys=true
    body:
      size: 0
      aggs:
        t: &teas {terms: {field: tea}, aggs: {p: {min: {field: price}}}}
        avg: {avg_bucket: {buckets_path: t>p, format: "0.00"}, meta: {unit: euro}}
        zeros: {avg_bucket: {buckets_path: t>p, gap_policy: insert_zeros}}
        sum: {sum_bucket: {buckets_path: t>_count}}
        min: {min_bucket: {buckets_path: t>p}}
        max: {max_bucket: {buckets_path: t>p}}
        stats: {stats_bucket: {buckets_path: t>p}}
        more: {extended_stats_bucket: {buckets_path: t>p, sigma: 0}}
        ranks: {percentiles_bucket: {buckets_path: t>p, percents: [50, 80], keyed: false}}
    expect:
      aggregations:
        simple_value#avg: {value: 5.0, value_as_string: "5.00"}
        simple_value#zeros: {value: 3.75}
        simple_value#sum: {value: 6.0}
        bucket_metric_value#min: {value: 2.0, keys: [green, mint]}
        bucket_metric_value#max: {value: 11.0, keys: [black]}
        stats_bucket#stats: {count: 3, min: 2.0, max: 11.0, avg: 5.0, sum: 15.0}
        extended_stats_bucket#more: {sum_of_squares: 129.0, variance: 18.0, variance_sampling: 27.0, std_deviation_bounds: {upper: 5.0}}
        percentiles_bucket#ranks: {values: [{key: 50.0, value: 2.0}, {key: 80.0, value: 11.0}]}
  - name: no buckets
    search:
      query: {term: {tea: none}}
      aggs:
        t: *teas
        max: {max_bucket: {buckets_path: t>p}}
        stats: {stats_bucket: {buckets_path: t>p, format: "0"}}
        ranks: {percentiles_bucket: {buckets_path: t>p, percents: [50]}}
    expect:
      aggregations:
        max: {value: null, keys: []}
        stats: {$exactly: {count: 0, min: null, max: null, avg: null, sum: 0.0}}
        ranks: {values: {"50.0": null}}
  - name: paths through a key, a single bucket and other pipelines
    reckon_only: true
    search:
      size: 0
      aggs:
        cups: {terms: {field: cup}, aggs: {t: *teas, ranks: {percentiles_bucket: {buckets_path: t>p}}}}
        mint: {filter: {term: {tea: mint}}, aggs: {t: *teas}}
        large: {sum_bucket: {buckets_path: "cups['large']>t>p"}}
        filtered: {sum_bucket: {buckets_path: mint>t>p}}
        top: {min_bucket: {buckets_path: "cups>ranks[99]"}}
        kinds: {max_bucket: {buckets_path: cups>t._bucket_count}}
    expect: {aggregations: {large: {value: 9.0}, filtered: {value: 2.0}, top: {value: 6.0, keys: [large]}, kinds: {value: 4.0}}}
  - name: invalid requests are refused
    reckon_only: true
    steps:
      - {search: {aggs: {t: *teas, x: {sum_bucket: {buckets_path: t>q}}}}, error: {status: 400, mentions: "[q]"}}
      - {search: {aggs: {t: *teas, x: {sum_bucket: {buckets_path: t}}}}, error: {status: 400, mentions: "[_count]"}}
      - {search: {aggs: {p: {min: {field: price}}, x: {sum_bucket: {buckets_path: p}}}}, error: {status: 400, mentions: several buckets}}
      - {search: {aggs: {t: *teas, x: {percentiles_bucket: {buckets_path: t>p, percents: [101]}}}}, error: {status: 400, mentions: "101"}}
