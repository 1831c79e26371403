# The weighted_avg aggregation.
index:
  mappings:
    properties:
      tea: {type: keyword}
      price: {type: double}
      cups: {type: integer}
documents:
  - {tea: green, price: 2, cups: 3}
  - {tea: green, price: [4, 6], cups: 1}
  - {tea: black, price: 8, cups: 5}
  - {tea: mint, price: 1}
  - {tea: mint, cups: 10}
cases:
  - name: each value takes the weight of its document
    search: {size: 0, aggs: {m: {weighted_avg: {value: {field: price}, weight: {field: cups}, format: "0.00"}}}}
    expect: {aggregations: {m: {value: 5.6, value_as_string: "5.60"}}}
  - name: missing values and weights
    search: {size: 0, aggs: {m: {weighted_avg: {value: {field: price, missing: 0}, weight: {field: cups, missing: 5}}}}}
    expect: {aggregations: {m: {value: 2.44}}}
  - name: a script
    search: {size: 0, aggs: {m: {weighted_avg: {value: {field: price}, weight: {script: "2"}}}}}
    expect: {aggregations: {m: {value: 4.2}}}
  - name: no weight
    search: {size: 0, aggs: {m: {weighted_avg: {value: {field: price}, weight: {field: pots}}}}}
    expect: {aggregations: {m: {value: null}}}
  - name: its value can order a ranking
    search: {size: 0, aggs: {m: {terms: {field: tea, size: 2, order: {x: asc}}, aggs: {x: {weighted_avg: {value: {field: price}, weight: {field: cups}}}}}}}
    expect: {aggregations: {m: {buckets: [{key: green}, {key: black}]}}}
  - name: several weights
    shards: 1
    search: {size: 0, aggs: {m: {weighted_avg: {value: {field: cups}, weight: {field: price}}}}}
    error: {status: 400, mentions: "[weight]"}
