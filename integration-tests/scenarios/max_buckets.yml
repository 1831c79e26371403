# The limit on the buckets of one reply.
index:
  mappings: {properties: {a: {type: keyword}, b: {type: long}}}
documents:
  - {a: x, b: 1}
  - {a: x, b: 2}
  - {a: y, b: 1}
  - {a: y, b: 3}
  - {a: z, b: 4}
cases:
  - name: the limit counts all levels, and can be changed at run time
    reckon_only: true
    steps:
      - request: PUT /_cluster/settings
        body: {transient: {search.max_buckets: 7}}
        expect: {acknowledged: true, transient: {search: {max_buckets: "7"}}}
      - search: &eight {size: 0, aggs: {a: {terms: {field: a}, aggs: {b: {terms: {field: b}}}}}}
        error: {status: 400, type: too_many_buckets_exception, mentions: search.max_buckets}
      - search: {size: 0, aggs: {a: {terms: {field: a}}, b: {terms: {field: b}}}}
        expect: {aggregations: {a: {buckets: [{}, {}, {}]}, b: {buckets: [{}, {}, {}, {}]}}}
      - {request: PUT /_cluster/settings, body: {transient: {search.max_buckets: 8}}}
      - search: *eight
        expect: {aggregations: {a: {buckets: [{key: x}, {key: y}, {key: z}]}}}
      - {request: PUT /_cluster/settings, body: {transient: {search.max_buckets: null}}}
      - request: GET /_cluster/settings
        expect: {transient: {$exactly: {}}}
  - name: the limit must be a count
    reckon_only: true
    request: PUT /_cluster/settings
    body: {transient: {search.max_buckets: plenty}}
    error: {status: 400, type: illegal_argument_exception, mentions: search.max_buckets}
