# Points, and the queries on them.
index:
  mappings: {properties: {at: {type: geo_point}, name: {type: keyword}}}
documents:
  - {name: berlin, at: {lat: 52.52, lon: 13.405}}
  - {name: potsdam, at: [13.064, 52.391]}
  - {name: suva, at: "-18.14,178.44"}
  - {name: apia, at: "POINT (-171.76 -13.83)"}
  - {name: two, at: [[2.35, 48.86], {type: Point, coordinates: [13.4, 52.5]}]}
  - {name: none}
cases:
  - {name: near, search: {query: {geo_distance: {distance: 5km, at: "52.52,13.4"}}}, matches: [1, 5]}
  - {name: further, search: {query: {geo_distance: {distance: 20mi, at: u33db}}}, matches: [1, 2, 5]}
  - name: a box includes its edges
    search: {query: {geo_bounding_box: {at: {top_left: [13.064, 52.4], bottom_right: [13.2, 52.391]}}}}
    matches: [2]
  - name: a box crosses the date line
    search: {query: {geo_bounding_box: {at: {wkt: "BBOX (170, -170, 0, -20)"}}}}
    matches: [3, 4]
  - name: a box that is upside down
    search: {query: {geo_bounding_box: {at: {top: 1, bottom: 2, left: 0, right: 1}}}}
    error: {status: 400, mentions: bottom}
  - name: an unmapped field
    steps:
      - {search: {query: {geo_distance: {distance: 1km, far: [0, 0]}}}, error: {status: 400, mentions: "[far]"}}
      - {search: {query: {geo_distance: {distance: 1km, far: [0, 0], ignore_unmapped: true}}}, matches: []}
  - name: points are fetched as they were written
    search: {query: {term: {name: potsdam}}, fields: [{field: at, format: wkt}]}
    expect: {hits: {hits: [{fields: {at: ["POINT (13.064 52.391)"]}}]}}
  - name: points can be counted, but cannot be bucket keys
    steps:
      - {search: {aggs: {n: {value_count: {field: at}}}}, expect: {aggregations: {n: {value: 6}}}}
      - {search: {aggs: {t: {terms: {field: at}}}}, error: {status: 400, mentions: geo_point}}
      - {search: {sort: at}, error: {status: 400, mentions: geo_point}}
  - name: a latitude out of range
    request: PUT /$index/_doc/9
    body: {at: "91,0"}
    error: {status: 400, mentions: latitude}
