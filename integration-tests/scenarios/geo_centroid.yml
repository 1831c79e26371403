# The geo_centroid aggregation.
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
  - name: every point counts
    search: {size: 0, aggs: {m: {geo_centroid: {field: farm}}}}
    expect: {aggregations: {m: {count: 3, location: {lat: {$near: 8, $within: 0.000001}, lon: {$near: 50, $within: 0.000001}}}}}
  - name: missing
    search: {size: 0, aggs: {m: {geo_centroid: {field: farm, missing: {lat: 4, lon: 10}}}}}
    expect: {aggregations: {m: {count: 4, location: {lat: {$near: 7, $within: 0.000001}, lon: {$near: 40, $within: 0.000001}}}}}
  - name: no points
    search: {size: 0, aggs: {m: {geo_centroid: {field: shop}}}}
    expect: {aggregations: {m: {$exactly: {count: 0}}}}
  - name: its value can order a ranking
    search: {size: 0, aggs: {m: {terms: {field: tea, size: 2, order: {x.lat: desc}}, aggs: {x: {geo_centroid: {field: farm}}}}}}
    expect: {aggregations: {m: {buckets: [{key: green}, {key: black}]}}}
