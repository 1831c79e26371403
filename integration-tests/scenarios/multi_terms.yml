# The multi_terms aggregation.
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
  - name: by count, with ties by key
    search: {size: 0, aggs: {m: {multi_terms: {terms: [{field: tea}, {field: town}], size: 2}}}}
    expect:
      aggregations:
        m:
          doc_count_error_upper_bound: 0
          sum_other_doc_count: 3
          buckets: [{key: [green, Ely], key_as_string: green|Ely, doc_count: 2}, {key: [black, Ely], doc_count: 1}]
  - name: by a metric, with a numeric key
    search:
      size: 0
      aggs: {m: {multi_terms: {terms: [{field: tea}, {field: cups}], size: 2, order: {s: desc}}, aggs: {s: {sum: {field: cups}}}}}
    expect: {aggregations: {m: {buckets: [{key: [green, 10], s: {value: 10.0}}, {key: [black, 4], s: {value: 4.0}}]}}}
  - name: missing fills one part
    search: {size: 0, query: {term: {tea: mint}}, aggs: {m: {multi_terms: {terms: [{field: tea}, {field: town, missing: none}]}}}}
    expect: {aggregations: {m: {buckets: [{key: [mint, none], doc_count: 1}]}}}
  - name: min_doc_count
    search: {size: 0, aggs: {m: {multi_terms: {terms: [{field: tea}, {field: town}], min_doc_count: 2}}}}
    expect: {aggregations: {m: {buckets: [{key: [green, Ely]}]}}}
  - name: one field is too few
    search: {aggs: {m: {multi_terms: {terms: [{field: tea}]}}}}
    error: {status: 400, mentions: terms}
