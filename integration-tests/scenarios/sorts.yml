# The order and the paging of hits.
index:
  mappings:
    properties:
      name: {type: keyword}
      team: {type: keyword}
      n: {type: long}
      marks: {type: integer}
      height: {type: double}
      at: {type: date}
documents:
  - {name: eve, team: b, n: 3, marks: [1, 9], height: 1.5, at: "2024-01-03"}
  - {name: Zed, team: a, n: -1, marks: [4, 5], height: -0.5, at: "2024-01-01"}
  - {name: amy, team: b, n: 10, marks: 3, height: 0.25, at: "2024-01-05"}
  - {name: bob, team: a, marks: [2, 6, 7], height: 2, at: "2024-01-02"}
  - {team: a, n: 7, marks: 8, height: 1, at: "2024-01-04"}
cases:
  - name: numbers ascend with the missing last
    search: {sort: n}
    hits: [2, 1, 5, 3, 4]
    expect:
      hits:
        max_score: null
        hits: [{sort: [-1], _score: null}, {sort: [3]}, {sort: [7]}, {sort: [10]}, {sort: [9223372036854775807]}]
  - {name: numbers descend with the missing last, search: {sort: {n: desc}}, hits: [3, 5, 1, 2, 4]}
  - {name: missing first, search: {sort: {n: {missing: _first}}}, hits: [4, 2, 1, 5, 3]}
  - {name: missing as a value, search: {sort: {n: {missing: 5}}}, hits: [2, 1, 4, 5, 3]}
  - name: keywords sort by their bytes
    search: {sort: name}
    hits: [2, 3, 4, 1, 5]
    expect: {hits: {hits: [{sort: [Zed]}, {}, {}, {}, {sort: [null]}]}}
  - name: doubles
    search: {sort: height, size: 2}
    expect: {hits: {hits: [{_id: "2", sort: [-0.5]}, {_id: "3", sort: [0.25]}]}}
  - name: dates sort as milliseconds
    search: {sort: {at: desc}, size: 1}
    expect: {hits: {hits: [{_id: "3", sort: [1704412800000]}]}}
  - {name: a second key breaks ties, search: {sort: [team, {height: desc}]}, hits: [4, 5, 2, 1, 3]}
  - {name: several values ascend by their least, search: {sort: marks}, hits: [1, 4, 3, 2, 5]}
  - {name: several values descend by their greatest, search: {sort: {marks: desc}}, hits: [1, 5, 4, 2, 3]}
  - {name: mode sum, search: {sort: {marks: {mode: sum}}}, hits: [3, 5, 2, 1, 4]}
  - name: from and size
    search: {sort: at, from: 1, size: 2}
    hits: [4, 1]
    expect: {hits: {total: {value: 5}}}
  - {name: a page past the end, search: {sort: at, from: 5}, hits: []}
  - name: sort and size in the query string
    request: GET /$index/_search?sort=at:desc&size=2
    hits: [3, 5]
  - name: an unmapped field needs unmapped_type
    steps:
      - {search: {sort: weight}, error: {status: 400, mentions: weight}}
      - {search: {sort: [{weight: {unmapped_type: long}}, at]}, hits: [2, 4, 1, 5, 3]}
  - name: a page beyond the result window
    search: {from: 10000, size: 1}
    error: {status: 400, type: illegal_argument_exception, mentions: max_result_window}
