# The auto_date_histogram aggregation.
index:
  mappings: {properties: {tea: {type: keyword}, sold: {type: date}, cups: {type: integer}}}
documents:
  - {tea: green, sold: "2024-03-29T10:00:00Z", cups: 1}
  - {tea: green, sold: ["2024-03-30T10:00:00Z", "2024-03-30T11:00:00Z"], cups: 2}
  - {tea: green, sold: "2024-03-31T22:30:00Z", cups: 4}
  - {tea: mint, sold: "1961-05-01T00:00:00Z", cups: 8}
  - {tea: mint, sold: "1969-12-31T23:59:59Z", cups: 16}
  - {tea: black, cups: 32}
cases:
  - name: days across a daylight saving change
    search:
      size: 0
      query: {term: {tea: green}}
      aggs: {h: {auto_date_histogram: {field: sold, buckets: 4, time_zone: Europe/Berlin, format: "MM-dd HHXXX"}, aggs: {s: {sum: {field: cups}}}}}
    expect:
      aggregations:
        h:
          interval: 1d
          buckets:
            - {key_as_string: "03-29 00+01:00", doc_count: 1, s: {value: 1.0}}
            - {key_as_string: "03-30 00+01:00", doc_count: 1, s: {value: 2.0}}
            - {key_as_string: "03-31 00+01:00", doc_count: 0, s: {value: 0.0}}
            - {key_as_string: "04-01 00+02:00", doc_count: 1, s: {value: 4.0}}
  - name: each parent has its own interval
    search: {size: 0, aggs: {t: {terms: {field: tea}, aggs: {h: {auto_date_histogram: {field: sold, buckets: 2, format: yyyy-MM-dd}}}}}}
    expect:
      aggregations:
        t:
          buckets:
            - {key: green, h: {interval: 7d, buckets: [{key_as_string: "2024-03-29", doc_count: 3}]}}
            - {key: mint, h: {interval: 5y, buckets: [{key_as_string: "1961-01-01", doc_count: 1}, {key_as_string: "1966-01-01", doc_count: 1}]}}
            - {key: black, h: {interval: 1s, buckets: []}}
  - name: a ranking inside, with a missing value
    search:
      size: 0
      aggs: {h: {auto_date_histogram: {field: sold, buckets: 2, missing: "2020-01-01"}, aggs: {t: {terms: {field: tea, size: 1}}}}}
    expect: {aggregations: {h: {interval: 50y, buckets: [{t: {buckets: [{key: mint}]}}, {doc_count: 4, t: {buckets: [{key: green, doc_count: 3}]}}]}}}
  - name: a minimum interval
    search: {size: 0, query: {term: {tea: green}}, aggs: {h: {auto_date_histogram: {field: sold, minimum_interval: month}}}}
    expect: {aggregations: {h: {interval: 1M, buckets: [{doc_count: 3}]}}}
  - name: too many buckets
    search: {size: 0, aggs: {h: {auto_date_histogram: {field: sold, buckets: 4000000000}}}}
    error: {status: 400, type: too_many_buckets_exception}
