# Queries that change scores, named queries, and score explanations.
index:
  mappings:
    properties:
      text: {type: text}
      tag: {type: keyword, fields: {unranked: {type: match_only_text}}}
      ripe: {type: boolean}
      n: {type: integer}
      at: {type: date}
      place: {type: geo_point}
documents:
  - {text: plum plum pear, tag: a, ripe: true, n: 4, at: "2024-01-11", place: [0, 0]}
  - {text: plum, tag: b, ripe: false, n: 16, at: "2024-01-21", place: [0, 1]}
  - {text: fig and pear jam, tag: b, ripe: false}
cases:
  - name: constant_score, dis_max and boosting
    steps:
      - search:
          query:
            dis_max:
              tie_breaker: 0.5
              queries: [{constant_score: {filter: {term: {tag: b}}, boost: 3}}, {ids: {values: [1, 2], boost: 2}}]
        expect: {hits: {hits: [{_id: "2", _score: 4.0}, {_id: "3", _score: 3.0}, {_id: "1", _score: 2.0}]}}
      - search: {query: {boosting: {positive: {ids: {values: [1, 2]}}, negative: {term: {tag: a}}, negative_boost: 0.25}}}
        expect: {hits: {hits: [{_id: "2", _score: 1.0}, {_id: "1", _score: 0.25}]}}
  - name: a field that does not rank its matches
    search: {query: {match: {tag.unranked: {query: a, boost: 3}}}}
    expect: {hits: {hits: [{_id: "1", _score: 3.0}]}}
  - name: wrapper
    search: {query: {wrapper: {query: eyJ0ZXJtIjp7InRhZyI6ImEifX0=}}}
    matches: [1]
  - name: all shards score as one after a round for statistics
    reckon_only: true
    steps:
      - request: POST /$index/_search?search_type=dfs_query_then_fetch
        body: {query: {match: {text: plum}}}
        expect: {hits: {hits: [{_id: "2", _score: {$near: 0.63146, $within: 0.0001}}, {_id: "1", _score: {$near: 0.62431, $within: 0.0001}}]}}
      - request: POST /$index/_search?search_type=dfs_query_then_fetch
        body: {query: {term: {ripe: true}}}
        expect: {hits: {max_score: {$near: 0.98083, $within: 0.0001}}}
  - name: named queries
    steps:
      - search:
          query: {bool: {should: [{term: {tag: {value: a, _name: first}}}, {range: {n: {gt: 9, _name: large}}}]}}
          sort: [n]
        expect: {hits: {hits: [{matched_queries: [first]}, {matched_queries: [large]}]}}
      - request: POST /$index/_search?include_named_queries_score=true
        body: {query: {ids: {values: [3], boost: 2, _name: third}}}
        expect: {hits: {hits: [{matched_queries: {third: 2.0}}]}}
  - name: an explanation adds up
    reckon_only: true
    request: POST /$index/_search?search_type=dfs_query_then_fetch&explain
    body: {query: {bool: {must: {match: {text: fig}}, should: [{ids: {values: [3], boost: 2}}, {term: {tag: a}}]}}}
    expect:
      hits:
        hits:
          - _shard: $any
            _score: {$near: 2.81427, $within: 0.0001}
            _explanation:
              value: {$near: 2.81427, $within: 0.0001}
              details: [{value: {$near: 0.81427, $within: 0.0001}, description: {$contains: "text:fig"}}, {value: 2.0}]
  - name: function_score
    steps:
      - search: {query: {function_score: {field_value_factor: {field: n, modifier: sqrt, missing: 1}, min_score: 2}}}
        expect: {hits: {hits: [{_id: "2", _score: 4.0}, {_id: "1", _score: 2.0}]}}
      - search:
          query:
            function_score:
              functions: [{filter: {term: {tag: b}}, weight: 3}, {field_value_factor: {field: n, missing: 5}}]
              score_mode: avg
              boost_mode: sum
              max_boost: 4.5
        expect: {hits: {hits: [{_id: "2", _score: 5.5}, {_id: "1", _score: 5.0}, {_id: "3", _score: 3.0}]}}
      - search: {query: {function_score: {random_score: {seed: 7, field: _seq_no}}}}
        matches: [1, 2, 3]
  - name: decay
    steps:
      - search: {query: {function_score: {gauss: {at: {origin: "2024-01-01", scale: 10d}}}}}
        expect: {hits: {hits: [{_id: "3", _score: 1.0}, {_id: "1", _score: 0.5}, {_id: "2", _score: 0.0625}]}}
      - search: {query: {function_score: {linear: {n: {origin: 0, scale: 8, offset: 2}}}}}
        expect: {hits: {hits: [{_score: 1.0}, {_score: 0.875}, {_score: 0.125}]}}
      - search: {query: {function_score: {exp: {place: {origin: [0, 0], scale: 111.195km}}, query: {ids: {values: [2]}}}}}
        expect: {hits: {max_score: {$near: 0.5, $within: 0.001}}}
  - name: script_score
    steps:
      - search: {query: {script_score: {query: {exists: {field: n}}, script: "_score + doc['n'].value", boost: 2, min_score: 11}}}
        expect: {hits: {hits: [{_id: "2", _score: 34.0}]}}
      - request: POST /$index/_search?allow_partial_search_results=false
        body: {query: {script_score: {query: {match_all: {}}, script: "-1"}}}
        error: {status: 400}
