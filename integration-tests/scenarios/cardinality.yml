# The cardinality aggregation.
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
  - name: a value on several shards counts once
    search: {size: 0, aggs: {towns: {cardinality: {field: town}}, sizes: {cardinality: {field: cups, precision_threshold: 100}}}}
    expect: {aggregations: {towns: {value: 3}, sizes: {value: 4}}}
  - name: missing counts as one more distinct value
    search: {size: 0, aggs: {c: {cardinality: {field: town, missing: none}}}}
    expect: {aggregations: {c: {value: 4}}}
  - name: an unmapped field has no distinct values
    search: {size: 0, aggs: {c: {cardinality: {field: county}}}}
    expect: {aggregations: {c: {value: 0}}}
  - name: its value can order a ranking
    search: {size: 0, aggs: {t: {terms: {field: tea, order: {c: desc}}, aggs: {c: {cardinality: {field: town}}}}}}
    expect: {aggregations: {t: {buckets: [{key: black, c: {value: 3}}, {key: green, c: {value: 2}}, {key: mint, c: {value: 0}}]}}}
