# The filter aggregation.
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
  - name: narrows the query
    search: {size: 0, query: {term: {tea: green}}, aggs: {f: {filter: {term: {town: Ely}}, aggs: {s: {sum: {field: cups}}}}}}
    expect: {aggregations: {f: {$exactly: {doc_count: 2, s: {value: 3.0}}}}}
  - name: an empty bucket keeps its sub-aggregations
    search: {size: 0, aggs: {f: {filter: {term: {town: Rye}}, aggs: {m: {max: {field: cups}}, t: {terms: {field: tea}}}}}}
    expect: {aggregations: {f: {doc_count: 0, m: {value: null}, t: {buckets: []}}}}
  - name: a ranking as a sub-aggregation
    search: {size: 0, aggs: {f: {filter: {range: {cups: {gte: 2}}}, aggs: {t: {terms: {field: tea, size: 1}}}}}}
    expect: {aggregations: {f: {doc_count: 5, t: {sum_other_doc_count: 3, buckets: [{key: black, doc_count: 2}]}}}}
  - name: a ranking by a path through it
    search:
      size: 0
      aggs: {t: {terms: {field: tea, size: 2, order: {f>s: desc}}, aggs: {f: {filter: {term: {town: Ely}}, aggs: {s: {sum: {field: cups}}}}}}}
    expect: {aggregations: {t: {buckets: [{key: black, f: {s: {value: 4.0}}}, {key: green, f: {doc_count: 2}}]}}}
