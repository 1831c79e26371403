# geohash_grid and geotile_grid, alone and as a source of composite.
index:
  mappings:
    properties:
      shop: {type: geo_point}
      tea: {type: keyword}
documents:
  - {tea: green, shop: [[10.4, 57.6], [10.5, 57.7]]}
  - {tea: green, shop: [11, 58]}
  - {tea: black, shop: [-70.7, -33.9]}
  - {tea: black, shop: [139.7, 35.7]}
  - {tea: mint}
cases:
  - name: the fullest cells come first, and ties go to the higher key
    search: {size: 0, aggs: {g: {geohash_grid: {field: shop, precision: 2, size: 2}}}}
    expect: {aggregations: {g: {$exactly: {buckets: [{key: u4, doc_count: 2}, {key: xn, doc_count: 1}]}}}}
  - name: precision as a distance
    search: {size: 0, aggs: {g: {geohash_grid: {field: shop, precision: 2000km, size: 1}}}}
    expect: {aggregations: {g: {buckets: [{key: u4}]}}}
  - name: bounds keep the cells that they overlap, across the date line
    search:
      size: 0
      aggs: {g: {geotile_grid: {field: shop, precision: 1, bounds: {top: 20, bottom: 10, left: 170, right: -170}}, aggs: {t: {terms: {field: tea, size: 1}}}}}
    expect: {aggregations: {g: {buckets: [{key: 1/1/0, doc_count: 3, t: {buckets: [{key: green}]}}]}}}
  - name: a missing point
    search: {size: 0, aggs: {g: {geotile_grid: {field: nowhere, precision: 1, missing: {lat: -5, lon: 5}}}}}
    expect: {aggregations: {g: {buckets: [{key: 1/1/1, doc_count: 5}]}}}
  - name: composite pages through tiles
    search: {size: 0, aggs: {c: {composite: {size: 1, after: {t: 2/1/2}, sources: &tiles [{t: {geotile_grid: {field: shop, precision: 2}}}]}}}}
    expect: {aggregations: {c: {after_key: {t: 2/2/1}, buckets: [{key: {t: 2/2/1}, doc_count: 2}]}}}
  - name: after takes a tile of the same zoom
    search: {aggs: {c: {composite: {after: {t: 40/1/2}, sources: *tiles}}}}
    error: {status: 400, mentions: tile}
  - name: precision has a limit
    search: {aggs: {g: {geohash_grid: {field: shop, precision: 13}}}}
    error: {status: 400, mentions: precision}
