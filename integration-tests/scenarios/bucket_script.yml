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
  - name: a script skips gaps and nulls
    search:
      size: 0
      aggs:
        t:
          terms: {field: tea, order: {_key: asc}}
          aggs:
            p: {max: {field: price}}
            each: {bucket_script: {buckets_path: {p: p, n: _count}, script: "params.p > 10 ? null : params.p / params.n", format: "0.00"}}
    expect: {aggregations: {t: {buckets: [{each: $absent}, {each: {value: 3.0}}, {each: {value_as_string: "1.50"}}, {each: $absent}]}}}
  - name: a script picks buckets by key
    search:
      size: 0
      aggs:
        t:
          terms: {field: tea, include: [green]}
          aggs:
            cups: {terms: {field: cup}, aggs: {p: {sum: {field: price}}}}
            ratio: {bucket_script: {buckets_path: {a: "cups['large']>p", b: "cups['small']>p"}, script: params.a / params.b}}
    expect: {aggregations: {t: {buckets: [{ratio: {value: 3.0}}]}}}
  - name: a result that is not a number is refused
    reckon_only: true
    search: {aggs: {t: {terms: {field: tea}, aggs: {x: {bucket_script: {buckets_path: _count, script: "'many'"}}}}}}
    error: {status: 400, mentions: many}
