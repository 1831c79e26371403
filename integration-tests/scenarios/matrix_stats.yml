# The matrix_stats aggregation. The expected moments come from SciPy.
index:
  mappings:
    properties:
      x: {type: double}
      y: {type: integer}
documents:
  - {x: 1, y: 2}
  - {x: 2, y: 7}
  - {x: 6, y: [1, 2, 9]}
  - {x: 4, y: 9}
  - {x: 11, y: 20}
  - {x: 3, y: 1}
  - {x: 8}
cases:
  - name: documents that have every field
    search: {size: 0, aggs: {m: {matrix_stats: {fields: [y, x]}}}}
    expect: {aggregations: {m: {doc_count: 6, fields: [{name: x, count: 6, mean: 4.5, variance: 13.1, skewness: 0.9980847647445689, kurtosis: 2.775187926111532, covariance: {y: 21.1}, correlation: {x: 1.0, y: 0.8365225621038814}}, {name: y, count: 6, mean: 7.166666666666667, variance: 48.566666666666656, skewness: 1.1104984575759889, kurtosis: 2.990924460477405, covariance: {x: 21.1}, correlation: {y: 1.0, x: 0.8365225621038815}}]}}}
  - name: missing and mode
    search: {size: 0, aggs: {m: {matrix_stats: {fields: [x, y], missing: {y: 1}, mode: median}}}}
    expect: {aggregations: {m: {doc_count: 7, fields: [{mean: 5.0}, {mean: 6.0}]}}}
  - name: an unmapped field
    search: {size: 0, aggs: {m: {matrix_stats: {fields: [x, z]}}}}
    expect: {aggregations: {m: {doc_count: 0, fields: $absent}}}
  - name: no fields
    search: {size: 0, aggs: {m: {matrix_stats: {fields: []}}}}
    error: {status: 400, mentions: "[fields]"}
