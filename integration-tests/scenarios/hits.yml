# Which hits a search lists, and how it scores, sorts and pages them.
index:
  mappings:
    properties:
      tea: {type: keyword}
      town: {type: keyword}
      cups: {type: integer}
      price: {type: float}
      at: {type: date}
      note: {type: text}
      tags: {type: keyword}
      shop: {type: geo_point}
documents:
  - {tea: green, town: Ely, cups: 1, price: 1.1, at: "2024-01-01", note: hot, shop: [0, 1], tags: [a, b]}
  - {tea: black, town: Hull, cups: 2, price: 4.5, at: "2024-01-02", note: iced, shop: [0, 3]}
  - {tea: green, town: Ely, cups: 3, price: 2.5, at: "2024-01-05", note: iced, shop: [[0, 0.5], [0, 9]]}
  - {tea: green, town: York, cups: 4, price: 1.1, at: "2024-01-03", note: hot, shop: [0, 4]}
  - {tea: black, town: Hull, cups: 5, price: 3.5, at: "2024-01-06", note: hot, shop: [0, 2]}
  - {town: Ely, cups: 6, price: 0.5, at: "2024-01-04", note: hot, shop: [0, 5]}
  - {tea: mint, cups: 7, price: 9.5, note: iced}
cases:
  - name: aggregations do not see the post filter
    search: {post_filter: {term: {tea: black}}, sort: cups, aggs: {cups: {sum: {field: cups}}}}
    expect: {hits: {total: {value: 2}, hits: [{_id: "2"}, {_id: "5"}]}, aggregations: {cups: {value: 28.0}}}
  - name: aggregations see min_score
    search:
      query: {bool: {should: [{match_all: {}}, {range: {cups: {gte: 6}}}]}}
      min_score: 2
      size: 0
      aggs: {cups: {sum: {field: cups}}}
    expect: {hits: {total: {value: 2}}, aggregations: {cups: {value: 13.0}}}
  - name: terminate_after counts the hits that pass the post filter
    shards: 1
    reckon_only: true
    steps:
      - search: {terminate_after: 2, post_filter: {term: {tea: green}}}
        expect: {terminated_early: true, hits: {total: {value: 2}, hits: [{_id: "1"}, {_id: "3"}]}}
      - {search: {terminate_after: 7}, expect: {terminated_early: false}}
      - {request: "GET /$index/_count?terminate_after=3", expect: {count: 3, terminated_early: true}}
  - name: rescorers run in turn
    search:
      size: 2
      rescore:
        - query: {rescore_query: {range: {cups: {gte: 6}}}, query_weight: 2, rescore_query_weight: 3}
        - query: {rescore_query: {range: {cups: {gte: 7, boost: 4}}}, score_mode: multiply}
    expect: {hits: {max_score: 20.0, hits: [{_id: "7", _score: 20.0}, {_id: "6", _score: 5.0}]}}
  - name: a rescorer sees only its window
    shards: 1
    search: {size: 3, rescore: {window_size: 2, query: {rescore_query: {range: {cups: {gte: 2}}}}}}
    expect: {hits: {hits: [{_id: "2", _score: 2.0}, {_id: "1", _score: 1.0}, {_id: "3", _score: 1.0}]}}
  - name: search_after a float, a formatted date and terms that no document has
    steps:
      - {search: {sort: [price, cups], search_after: [1.1, 1], size: 2}, hits: ["4", "3"]}
      - {search: {sort: {at: {order: desc, format: dd.MM.yyyy}}, search_after: [03.01.2024]}, hits: ["2", "1", "7"]}
      - {search: {sort: [tea, cups], search_after: [jasmine, 0]}, hits: ["7", "6"]}
      - {search: {sort: [{tea: {missing: lemon}}, cups], search_after: [jasmine, 9]}, hits: ["6", "7"]}
      - {search: {sort: [{tea: {missing: jasmine}}, cups], search_after: [lemon, 0]}, hits: ["7"]}
  - name: search_after a missing value
    reckon_only: true
    steps:
      - {search: {sort: [tea, cups], search_after: [null, 5]}, hits: ["6"]}
      - search: {sort: [{at: {format: yyyy}}, cups], search_after: [null, 0]}
        expect: {hits: {hits: [{_id: "7", sort: [null, 7]}]}}
  - name: by distance
    steps:
      - search: {sort: {_geo_distance: {shop: [0, 0], unit: km}}, size: 2}
        expect: {hits: {hits: [{_id: "3", sort: [{$near: 55.6, $within: 0.1}]}, {_id: "1"}]}}
      - search: {sort: {_geo_distance: {shop: "0,0", mode: max, distance_type: plane}}}
        hits: ["1", "5", "2", "4", "6", "3", "7"]
      - search: {sort: [{_geo_distance: {shop: [[0, 5], [0, 3.1]]}}], size: 2}
        hits: ["6", "2"]
  - name: by a script
    steps:
      - search: {sort: {_script: {type: number, order: desc, script: "doc['cups'].value % 6"}}, size: 2}
        expect: {hits: {hits: [{_id: "5", sort: [5.0]}, {_id: "4", sort: [4.0]}]}}
      - search: {sort: {_script: {type: string, script: "'n' + doc['cups'].value * 5"}}, search_after: [n31]}
        expect: {hits: {hits: [{sort: [n35]}, {sort: [n5]}]}}
  - name: script fields replace the source
    search:
      sort: {cups: desc}
      size: 2
      script_fields:
        twice: {script: {source: "doc['cups'].value * params.by", params: {by: 2}}}
        town: {script: "doc['town'].value", ignore_failure: true}
    expect:
      hits:
        hits:
          - {_source: $absent, fields: {$exactly: {twice: [14]}}}
          - {fields: {twice: [12], town: [Ely]}}
  - name: top_hits shows the search's fields unless it names its own
    reckon_only: true
    search:
      size: 0
      fields: [town]
      aggs: {a: {top_hits: {size: 1, sort: cups}}, b: {top_hits: {size: 1, sort: cups, fields: [tea]}}}
    expect:
      aggregations:
        a: {hits: {hits: [{fields: {$exactly: {town: [Ely]}}}]}}
        b: {hits: {hits: [{fields: {$exactly: {tea: [green]}}}]}}
  - name: the stats option changes nothing
    search: {stats: [teas], sort: cups, size: 1}
    hits: ["1"]
  - name: options that do not go together
    reckon_only: true
    steps:
      - {search: {sort: cups, search_after: [1, 2]}, error: {status: 400, mentions: 2 values}}
      - {search: {sort: cups, search_after: [1], from: 1}, error: {status: 400, mentions: "[from]"}}
      - {search: {search_after: [1]}, error: {status: 400, mentions: "[sort]"}}
      - {search: {sort: _shard_doc}, error: {status: 400, mentions: "[pit]"}}
      - {search: {slice: {id: 0, max: 2}}, error: {status: 400, mentions: "[slice]"}}
      - {search: {sort: cups, rescore: {query: {rescore_query: {match_all: {}}}}}, error: {status: 400, mentions: "[sort]"}}
      - {search: {rescore: {window_size: 10001, query: {rescore_query: {match_all: {}}}}}, error: {status: 400, mentions: max_rescore_window}}
      - {search: {aggs: {t: {top_hits: {rescore: {}}}}}, error: {status: 400, mentions: "[rescore]"}}
      - {search: {sort: {_geo_distance: {cups: [0, 0]}}}, error: {status: 400, mentions: "[cups]"}}
