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
  - name: a page by a metric, without the gaps
    search: {size: 0, aggs: {t: {terms: {field: tea}, aggs: {p: &max {max: {field: price}}, s: {bucket_sort: {sort: [{p: {order: desc}}], from: 1}}}}}}
    expect: {aggregations: {t: {buckets: [{key: green}, {key: mint}]}}}
  - name: with a second criterion, gaps come last
    search: {size: 0, aggs: {t: {terms: {field: tea}, aggs: {p: *max, s: {bucket_sort: {sort: [p, _key]}}}}}}
    expect: {aggregations: {t: {buckets: [{key: mint}, {key: green}, {key: black}, {key: white}]}}}
  - name: numeric keys sort as numbers
    search: {size: 0, aggs: {t: {terms: {field: price}, aggs: {s: {bucket_sort: {sort: [{_key: desc}], size: 2}}}}}}
    expect: {aggregations: {t: {buckets: [{key: 11}, {key: 6}]}}}
  - name: keys of several parts
    reckon_only: true
    search: {size: 0, aggs: {t: {multi_terms: {terms: [{field: cup}, {field: price}]}, aggs: {s: {bucket_sort: {sort: {_key: desc}, size: 2}}}}}}
    expect: {aggregations: {t: {buckets: [{key: [small, 11]}, {key: [small, 2]}]}}}
  - name: a bucket_sort without options is refused
    search: {aggs: {t: {terms: {field: tea}, aggs: {s: {bucket_sort: {}}}}}}
    error: {status: 400, mentions: sort}
