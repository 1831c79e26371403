# The rare_terms aggregation.
index:
  mappings:
    properties:
      tea: {type: keyword}
      town: {type: keyword}
      cups: {type: integer}
documents:
  - {tea: green, town: Ely, cups: 1}
  - {tea: green, town: Ely, cups: 2}
  - {tea: green, town: Hull, cups: 10}
  - {tea: black, town: Hull, cups: 2}
  - {tea: black, town: [Ely, York], cups: 4}
  - {tea: mint, cups: 2}
cases:
  - name: keys of one document
    search: {size: 0, aggs: {r: {rare_terms: {field: tea}}}}
    expect: {aggregations: {r: {$exactly: {buckets: [{key: mint, doc_count: 1}]}}}}
  - name: rarest first, with sub-aggregations
    search: {size: 0, aggs: {r: {rare_terms: {field: tea, max_doc_count: 2}, aggs: {s: {sum: {field: cups}}}}}}
    expect: {aggregations: {r: {buckets: [{key: mint, s: {value: 2.0}}, {key: black, doc_count: 2, s: {value: 6.0}}]}}}
  - name: numbers
    search: {size: 0, aggs: {r: {rare_terms: {field: cups}}}}
    expect: {aggregations: {r: {buckets: [{key: 1}, {key: 4}, {key: 10}]}}}
  - name: missing and exclude
    search: {size: 0, aggs: {r: {rare_terms: {field: town, missing: none, exclude: [York]}}}}
    expect: {aggregations: {r: {buckets: [{key: none, doc_count: 1}]}}}
  - name: rare within each parent
    search: {size: 0, aggs: {t: {terms: {field: tea, size: 1}, aggs: {r: {rare_terms: {field: town}}}}}}
    expect: {aggregations: {t: {buckets: [{key: green, r: {buckets: [{key: Hull}]}}]}}}
  - name: max_doc_count has a limit
    search: {aggs: {r: {rare_terms: {field: tea, max_doc_count: 101}}}}
    error: {status: 400, mentions: max_doc_count}
