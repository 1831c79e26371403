# The scripted_metric aggregation.
index:
  mappings:
    properties:
      tea: {type: keyword}
      cups: {type: integer}
      at: {type: date}
documents:
  - {tea: green, cups: 1, at: "2024-01-05"}
  - {tea: green, cups: 2, at: "2023-01-05"}
  - {tea: black, cups: 7, at: "2025-01-05"}
cases:
  - name: shared params
    search: {size: 0, aggs: {m: {scripted_metric: {init_script: "state.n = 0L", map_script: "state.n += doc.cups.value * params.size", combine_script: "state.n", reduce_script: "long n = 0; for (s in states) { n += s } return n", params: {size: 2}}}}}
    expect: {aggregations: {m: {value: 20}}}
  - name: a state for each bucket
    search: {size: 0, aggs: {m: {histogram: {field: cups, interval: 3}, aggs: {x: {scripted_metric: {init_script: "state.n = 0L", map_script: "state.n += doc.cups.value * params.size", combine_script: "state.n", reduce_script: "long n = 0; for (s in states) { n += s } return n", params: {size: 2}}}}}}}
    expect: {aggregations: {m: {buckets: [{x: {value: 6}}, {x: {value: 0}}, {x: {value: 14}}]}}}
  - name: only shards with documents return a state for a bucket
    search: {size: 0, aggs: {m: {terms: {field: tea}, aggs: {x: {scripted_metric: {map_script: "state.last = doc.cups.value", combine_script: "state.last", reduce_script: "boolean any = false; for (s in states) { any = any || s > 5 } return any"}}}}}}
    expect: {aggregations: {m: {buckets: [{x: {value: false}}, {x: {value: true}}]}}}
  - name: each shard returns a state at the top level
    shards: 5
    search: {size: 0, aggs: {m: {scripted_metric: {map_script: "state.seen = true", combine_script: "1", reduce_script: "states.size()"}}}}
    expect: {aggregations: {m: {value: 5}}}
  - name: values keep their types
    search: {size: 0, aggs: {m: {scripted_metric: {init_script: "state.big = 2000000000L; state.byCups = [:]; state.teas = new HashSet(); state.half = new double[1]", map_script: "state.byCups[doc.cups.value] = doc.at.value; state.teas.add(doc.tea.value); state.half[0] = 1", combine_script: "state", reduce_script: "def all = [:]; def teas = new HashSet(); double half = 0; for (s in states) { all.putAll(s.byCups); teas.addAll(s.teas); half = Math.max(half, s.half[0] / 2) } return [states[0].big + states[0].big, all[7L].getYear(), teas.size(), half]"}}}}
    expect: {aggregations: {m: {value: [4000000000, 2025, 2, 0.5]}}}
  - name: a state that holds itself
    search: {size: 0, aggs: {m: {scripted_metric: {init_script: "state.own = state", map_script: "1", combine_script: "state", reduce_script: "states"}}}}
    error: {status: 400, mentions: "holds itself"}
  - name: no reduce script
    search: {size: 0, aggs: {m: {scripted_metric: {map_script: "1", combine_script: "1"}}}}
    error: {status: 400, mentions: "reduce_script"}
