# histogram and date_histogram over range fields.
index:
  mappings:
    properties:
      heat: {type: integer_range}
      open: {type: date_range}
documents:
  - {heat: [{gte: 60, lt: 80}, {gte: 75, lte: 80}], open: {gte: "2025-01-20", lte: "2025-03-01"}}
  - {heat: {gte: 100, lte: 100}, open: {gte: "2025-03-15"}}
cases:
  - name: a document counts once in each interval that it meets
    search: {size: 0, aggs: {h: {histogram: {field: heat, interval: 10}}}}
    expect: {aggregations: {h: {buckets: [{key: 60.0, doc_count: 1}, {doc_count: 1}, {doc_count: 1}, {doc_count: 0}, {key: 100.0, doc_count: 1}]}}}
  - name: hard bounds close an open range
    search: {size: 0, aggs: {h: {date_histogram: {field: open, calendar_interval: month, format: yyyy-MM, hard_bounds: {min: "2025-02", max: "2025-04"}}}}}
    expect: {aggregations: {h: {buckets: [{key_as_string: "2025-02", doc_count: 1}, {doc_count: 2}, {key_as_string: "2025-04", doc_count: 1}]}}}
  - name: an open range has too many buckets
    search: {size: 0, aggs: {h: {date_histogram: {field: open, fixed_interval: 1s}}}}
    error: {status: 400, mentions: max_buckets}
