# Dynamic templates, flat objects, weights, routing, scoring options and the index sort.
index:
  settings: {index.sort.field: rank, index.sort.order: desc, index.mapping.ignore_malformed: true}
  mappings:
    dynamic_templates:
      - places: {match: "*_at", mapping: {type: geo_point}}
      - tags: {match_mapping_type: string, path_unmatch: "free.*", mapping: {type: keyword, copy_to: "every.{name}"}}
    properties:
      rank: {type: long}
      stats: {subobjects: false}
documents:
  - {rank: 1, team: a, _doc_count: 2000000000, met_at: [1.5, 2.5]}
  - {rank: 3, team: b, stats: {time: 5, time.max: 9}, free: {text: hello}}
  - {rank: 2, team: a, _doc_count: 2000000000, stats: {time: {min: 1}}}
  - {rank: none, team: a, _doc_count: 2000000000}
other_indices:
  routed:
    index: {mappings: {_routing: {required: true}}}
  scored:
    index:
      mappings:
        properties:
          plain: {type: text, norms: false, index_options: docs}
          log: {type: match_only_text}
    documents:
      - {plain: tea tea, log: tea tea}
cases:
  - name: templates and flat objects shape the mapping
    request: GET /$index/_mapping
    expect:
      $index:
        mappings:
          properties:
            met_at: {type: geo_point}
            team: {type: keyword, copy_to: [every.team]}
            every: {properties: {team: {type: keyword}}}
            free: {properties: {text: {type: text}}}
            stats: {properties: {time: {type: long}, time.max: {type: long}, time.min: {type: long}}}
  - name: a template that fits no value
    request: PUT /$index-bad
    body: {mappings: {dynamic_templates: [{odd: {match: "*", mapping: {type: keywrod}}}]}}
    error: {status: 400, mentions: "[odd]"}
  - name: _doc_count weights a document
    search: {aggs: {t: {terms: {field: every.team, size: 1}}, f: {filter: {range: {rank: {gte: 2}}}}}}
    expect:
      hits: {total: {value: 4}}
      aggregations:
        t: {sum_other_doc_count: 1, buckets: [{key: a, doc_count: 6000000000}]}
        f: {doc_count: 2000000001}
  - {name: a count is positive, request: PUT /$index/_doc/9, body: {_doc_count: 0}, error: {status: 400, mentions: positive}}
  - {name: ties follow the index sort, search: {}, hits: [2, 3, 1, 4]}
  - {name: _doc follows the index sort, shards: 1, search: {sort: _doc}, hits: [2, 3, 1, 4]}
  - name: an index sort needs its field
    request: PUT /$index-bad
    body: {settings: {index.sort.field: rank}}
    error: {status: 400, mentions: "[rank]"}
  - name: routing is required
    steps:
      - {request: PUT /$index-routed/_doc/1, body: {}, error: {status: 400, type: routing_missing_exception}}
      - {request: "PUT /$index-routed/_doc/1?routing=r&refresh=true", body: {}}
      - {request: GET /$index-routed/_doc/1, error: {status: 400, type: routing_missing_exception}}
      - {request: POST /$index-routed/_search, body: {query: {term: {_routing: r}}}, matches: [1]}
  - name: scoring options
    steps:
      - {request: POST /$index-scored/_search, body: {query: {match: {log: tea}}}, expect: {hits: {max_score: 1.0}}}
      - request: POST /$index-scored/_search
        body: {query: {match: {plain: tea}}}
        expect: {hits: {max_score: {$near: 0.3617, $within: 0.001}}}
      - request: POST /$index-scored/_search
        body: {query: {match_phrase: {plain: tea tea}}}
        error: {status: 400, mentions: positions}
