# The geo_bounds aggregation.
index:
  mappings:
    properties:
      tea: {type: keyword}
      farm: {type: geo_point}
documents:
  - {tea: green, farm: [{lat: 10, lon: 170}, {lat: 20, lon: 150}]}
  - {tea: black, farm: {lat: -6, lon: -170}}
  - {tea: mint}
cases:
  - name: crosses the date line where that is narrower
    search: {size: 0, aggs: {m: {geo_bounds: {field: farm}}}}
    expect: {aggregations: {m: {bounds: {top_left: {lat: {$near: 20, $within: 0.000001}, lon: {$near: 150, $within: 0.000001}}, bottom_right: {lat: {$near: -6, $within: 0.000001}, lon: {$near: -170, $within: 0.000001}}}}}}
  - name: without wrapping
    search: {size: 0, aggs: {m: {geo_bounds: {field: farm, wrap_longitude: false}}}}
    expect: {aggregations: {m: {bounds: {top_left: {lat: {$near: 20, $within: 0.000001}, lon: {$near: -170, $within: 0.000001}}, bottom_right: {lat: {$near: -6, $within: 0.000001}, lon: {$near: 170, $within: 0.000001}}}}}}
  - name: missing
    search: {size: 0, aggs: {m: {geo_bounds: {field: shop, missing: "3,4"}}}}
    expect: {aggregations: {m: {bounds: {top_left: {lat: {$near: 3, $within: 0.000001}, lon: {$near: 4, $within: 0.000001}}, bottom_right: {lat: {$near: 3, $within: 0.000001}, lon: {$near: 4, $within: 0.000001}}}}}}
  - name: no points
    search: {size: 0, aggs: {m: {geo_bounds: {field: shop}}}}
    expect: {aggregations: {m: {$exactly: {}}}}
  - name: its value can order a ranking
    search: {size: 0, aggs: {m: {terms: {field: tea, size: 2, order: {x.top: asc}}, aggs: {x: {geo_bounds: {field: farm}}}}}}
    expect: {aggregations: {m: {buckets: [{key: black}, {key: green}]}}}
  - name: a field that holds no points
    search: {size: 0, aggs: {m: {geo_bounds: {field: tea}}}}
    error: {status: 400, mentions: "needs points"}
