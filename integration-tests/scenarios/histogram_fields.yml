# Aggregations over fields of the type histogram.
index:
  mappings:
    properties:
      shop: {type: keyword}
      waits: {type: histogram}
documents:
  - {shop: north, waits: {values: [1, 2, 8], counts: [4, 2, 1]}}
  - {shop: north, waits: {values: [0, 2], counts: [0, 1]}}
  - {shop: south, waits: {values: [3, 12], counts: [1, 1]}}
  - {shop: west}
cases:
  - name: each value weighs as much as its count
    reckon_only: true
    search:
      size: 0
      aggs:
        n: {value_count: {field: waits}}
        sum: {sum: {field: waits}}
        avg: {avg: {field: waits}}
        min: {min: {field: waits}}
        max: {max: {field: waits}}
        p: {percentiles: {field: waits, percents: [25, 50]}}
    expect:
      aggregations: {n: {value: 10}, sum: {value: 33.0}, avg: {value: 3.3}, min: {value: 1.0}, max: {value: 12.0}, p: {values: {"25.0": 1.0, "50.0": 2.0}}}
  - name: a metric of a histogram field orders a ranking
    reckon_only: true
    search:
      size: 0
      aggs:
        t:
          terms: {field: shop, order: {avg: desc}}
          aggs: {avg: {avg: {field: waits}}, h: {histogram: {field: waits, interval: 10}}}
    expect:
      aggregations:
        t:
          buckets:
            - {key: south, avg: {value: 7.5}, h: {buckets: [{key: 0.0, doc_count: 1}, {key: 10.0, doc_count: 1}]}}
            - {key: north, avg: {value: 2.25}, h: {buckets: [{key: 0.0, doc_count: 8}]}}
            - {key: west, avg: {value: null}, h: {buckets: []}}
  - name: a histogram counts values
    reckon_only: true
    search: {size: 0, aggs: {h: {histogram: {field: waits, interval: 4, hard_bounds: {max: 8}}}}}
    expect: {aggregations: {h: {buckets: [{key: 0.0, doc_count: 8}, {key: 4.0, doc_count: 0}, {key: 8.0, doc_count: 1}]}}}
  - name: ranges count values
    reckon_only: true
    search: {size: 0, aggs: {r: {range: {field: waits, ranges: [{to: 1}, {to: 8}, {from: 2}]}}}}
    expect: {aggregations: {r: {buckets: [{key: "*-1.0", doc_count: 0}, {key: "*-8.0", doc_count: 8}, {key: "2.0-*", doc_count: 6}]}}}
  - name: unsupported options and aggregations are refused
    reckon_only: true
    steps:
      - search: {aggs: {h: {histogram: {field: waits, interval: 4}, aggs: {n: {value_count: {field: shop}}}}}}
        error: {status: 400, mentions: no sub-aggregations}
      - {search: {aggs: {s: {sum: {field: waits, missing: 1}}}}, error: {status: 400, mentions: "[missing]"}}
      - {search: {aggs: {t: {terms: {field: waits}}}}, error: {status: 400, mentions: "[histogram]"}}
