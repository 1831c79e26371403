# The _bulk API.
index:
  mappings: {properties: {tag: {type: keyword}, n: {type: long}}}
cases:
  - name: items are applied and answered in order
    steps:
      - request: POST /$index/_bulk?refresh=true
        body:
          - {index: {_id: a}}
          - {tag: order, n: 1}
          - {create: {_id: b}}
          - {tag: order, n: 2}
          - {index: {_id: a}}
          - {tag: order, n: 3}
          - {delete: {_id: b}}
          - {delete: {_id: never}}
        expect:
          errors: false
          items:
            - {index: {_index: $index, _id: a, status: 201, result: created}}
            - {create: {_id: b, status: 201}}
            - {index: {_id: a, status: 200, _version: 2}}
            - {delete: {_id: b, status: 200, result: deleted}}
            - {delete: {status: 404, result: not_found}}
      - search: {query: {term: {tag: order}}}
        expect: {hits: {hits: [{_id: a, _source: {n: 3}}]}}
  - name: a bad item does not affect the others
    steps:
      - request: POST /$index/_bulk?refresh=true
        body:
          - {index: {_id: c}}
          - {tag: mixed}
          - {index: {_id: d}}
          - {tag: mixed, n: many}
          - {index: {_id: e}}
          - '{"tag": "mixed", '
          - {create: {_id: c}}
          - {tag: twin}
          - {index: {_id: f}}
          - {tag: mixed}
        expect:
          errors: true
          items:
            - {index: {status: 201, error: $absent}}
            - {index: {_id: d, status: 400, error: {reason: {$contains: "[n]"}}}}
            - {index: {_id: e, status: 400}}
            - {create: {status: 409, error: {type: version_conflict_engine_exception}}}
            - {index: {status: 201}}
      - {search: {query: {term: {tag: mixed}}}, matches: [c, f]}
  - name: items name their index, which is created for them
    steps:
      - request: POST /_bulk?refresh=true
        body: [{index: {_index: $index-new}}, {size: 1}, {index: {_index: $index-new}}, {size: 2, colour: red}]
        expect: {errors: false}
      - request: POST /$index-new/_count
        body: {query: {match: {colour: red}}}
        expect: {count: 1}
  - name: an unknown action refuses the request
    request: POST /$index/_bulk
    body: [{insert: {}}, {n: 1}]
    error: {status: 400, mentions: insert}
  - name: an item without an index does not affect the others
    reckon_only: true
    request: POST /_bulk
    body: [{index: {}}, {n: 1}]
    expect: {errors: true, items: [{index: {status: 400, error: {type: action_request_validation_exception}}}]}
  - name: a write waits for as many shard copies as it asks for
    reckon_only: true
    shards: 5
    steps:
      - request: PUT /$index-copies?wait_for_active_shards=all&timeout=1s
        body: {settings: {number_of_replicas: 9}}
        expect: {acknowledged: true, shards_acknowledged: false}
      - request: PUT /$index-copies/_doc/1?wait_for_active_shards=all&timeout=100ms
        body: {n: 1}
        error: {status: 503, mentions: asks for 10 copies}
      - {request: GET /$index-copies/_doc/1, status: 404}
      - request: PUT /$index-copies/_doc/1?wait_for_active_shards=2
        body: {n: 1}
        status: 201
      - request: PUT /$index-copies/_doc/1?wait_for_active_shards=most
        body: {n: 1}
        error: {status: 400, mentions: most}
