index:
  mappings:
    properties:
      price: {type: double}
      sizes: {type: integer}
      sold: {type: date}
      tea: {type: keyword}
documents:
  - {price: -2.5, sizes: [1, 2, 11], sold: "2024-03-29T23:30:00Z", tea: green}
  - {price: 4, sizes: 12, sold: "2024-03-31T00:30:00Z", tea: green}
  - {price: 4.5, sold: "2024-03-31T22:30:00Z", tea: mint}
  - {price: 21, sizes: 35, sold: "2024-06-01T10:00:00Z", tea: black}
  - {tea: mint}
cases:
  - name: gaps are filled, also below zero
    search: {size: 0, aggs: {h: {histogram: {field: price, interval: 10}, aggs: {m: {max: {field: price}}}}}}
    expect:
      aggregations:
        h:
          buckets:
            - {key: -10.0, doc_count: 1}
            - {key: 0.0, doc_count: 2, m: {value: 4.5}}
            - {key: 10.0, doc_count: 0, m: {value: null}}
            - {key: 20.0, doc_count: 1}
  - name: a document counts once in a bucket, and missing replaces absent values
    search: {size: 0, aggs: {h: {histogram: {field: sizes, interval: 10, min_doc_count: 1, missing: 5}}}}
    expect: {aggregations: {h: {buckets: [{key: 0.0, doc_count: 3}, {key: 10.0, doc_count: 2}, {key: 30.0, doc_count: 1}]}}}
  - name: offset, bounds and keyed
    search:
      size: 0
      aggs: {h: {histogram: {field: price, interval: 10, offset: 5, keyed: true, hard_bounds: {min: -20, max: 10}, extended_bounds: {min: -10, max: 6}}}}
    expect:
      aggregations: {h: {buckets: {$exactly: {"-15.0": {key: -15.0, doc_count: 0}, "-5.0": {key: -5.0, doc_count: 3}, "5.0": {key: 5.0, doc_count: 0}}}}}
  - name: ordered by a metric
    search: {size: 0, aggs: {h: {histogram: {field: price, interval: 10, order: {m: desc}}, aggs: {m: {sum: {field: price}}}}}}
    expect: {aggregations: {h: {buckets: [{key: 20.0}, {key: 0.0}, {key: 10.0}, {key: -10.0}]}}}
  - name: a tiny interval over values that are far apart
    search: {size: 0, aggs: {h: {histogram: {field: price, interval: 0.000000001, min_doc_count: 1}}}}
    expect: {aggregations: {h: {buckets: [{key: -2.5}, {key: 4.0}, {key: 4.5}, {key: 21.0}]}}}
  - name: local days across a daylight saving change
    search:
      size: 0
      query: {range: {sold: {lt: "2024-05-01"}}}
      aggs: {d: {date_histogram: {field: sold, calendar_interval: day, time_zone: Europe/Berlin}, aggs: {t: {terms: {field: tea}}}}}
    expect:
      aggregations:
        d:
          buckets:
            - {key_as_string: "2024-03-30T00:00:00.000+01:00", doc_count: 1}
            - {key_as_string: "2024-03-31T00:00:00.000+01:00", doc_count: 1}
            - {key_as_string: "2024-04-01T00:00:00.000+02:00", key: 1711922400000, t: {buckets: [{key: mint}]}}
  - name: months with a format and extended bounds
    search:
      size: 0
      aggs: {d: {date_histogram: {field: sold, calendar_interval: 1M, format: yyyy-MM, extended_bounds: {min: 2024-02, max: 2024-07}}}}
    expect:
      aggregations:
        d:
          buckets:
            - {key_as_string: 2024-02, doc_count: 0}
            - {key_as_string: 2024-03, doc_count: 3}
            - {doc_count: 0}
            - {doc_count: 0}
            - {doc_count: 1}
            - {key_as_string: 2024-07, doc_count: 0}
  - name: as sources of composite
    search:
      size: 0
      aggs:
        c:
          composite:
            size: 2
            after: {month: 2024-03, price: -10}
            sources:
              - {month: {date_histogram: {field: sold, calendar_interval: month, format: yyyy-MM}}}
              - {price: {histogram: {field: price, interval: 10}}}
    expect:
      aggregations: {c: {buckets: [{key: {month: 2024-03, price: 0.0}, doc_count: 2}, {key: {month: 2024-06, price: 20.0}, doc_count: 1}]}}
  - name: seconds over a thousand years are refused
    reckon_only: true
    search:
      size: 0
      aggs: {d: {date_histogram: {field: sold, fixed_interval: 1s, extended_bounds: {min: "1500-01-01", max: "2500-01-01"}}}}
    error: {status: 400, type: too_many_buckets_exception}
  - name: a calendar interval is one unit
    search: {size: 0, aggs: {d: {date_histogram: {field: sold, calendar_interval: 2d}}}}
    error: {status: 400, mentions: calendar_interval}
