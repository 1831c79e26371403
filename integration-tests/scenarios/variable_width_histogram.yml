# The variable_width_histogram aggregation.
index:
  mappings: {properties: {tea: {type: keyword}, price: {type: double}}}
documents:
  - {tea: green, price: -1}
  - {tea: green, price: [1, 3]}
  - {tea: mint, price: 20}
  - {tea: green, price: 22}
  - {tea: mint, price: 24}
  - {tea: mint, price: 90}
  - {tea: black}
cases:
  - name: clusters with rankings inside
    reckon_only: true
    search: {size: 0, aggs: {h: {variable_width_histogram: {field: price, buckets: 3}, aggs: {t: {terms: {field: tea, size: 1}}}}}}
    expect:
      aggregations:
        h:
          buckets:
            - {min: -1.0, key: 1.0, max: 3.0, doc_count: 2, t: {buckets: [{key: green, doc_count: 2}]}}
            - {min: 20.0, key: 22.0, max: 24.0, doc_count: 3, t: {buckets: [{key: mint, doc_count: 2}]}}
            - {min: 90.0, key: 90.0, max: 90.0, doc_count: 1}
  - name: each parent has its own clusters
    reckon_only: true
    search: {size: 0, aggs: {t: {terms: {field: tea}, aggs: {h: {variable_width_histogram: {field: price, buckets: 2}}}}}}
    expect: {aggregations: {t: {buckets: [{h: {buckets: [{key: 1.0}, {key: 22.0}]}}, {h: {buckets: [{key: 22.0}, {key: 90.0}]}}, {h: {buckets: []}}]}}}
  - name: an unmapped field with a missing value and a format
    search: {size: 0, aggs: {h: {variable_width_histogram: {field: weight, missing: 2, format: "0.00"}}}}
    expect: {aggregations: {h: {buckets: [{key_as_string: "2.00", max_as_string: "2.00", doc_count: 7}]}}}
  - name: too small a shard_size
    search: {size: 0, aggs: {h: {variable_width_histogram: {field: price, shard_size: 5}}}}
    error: {status: 400, mentions: "[shard_size]"}
