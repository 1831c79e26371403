# Writing, reading and deleting single documents.
index:
  settings: {refresh_interval: -1}
  mappings: {properties: {tag: {type: keyword}, n: {type: long}}}
cases:
  - name: create, replace and delete
    steps:
      - request: PUT /$index/_doc/a
        body: {tag: first}
        status: 201
        expect: {_index: $index, _id: a, _version: 1, result: created, _primary_term: 1, _shards: {failed: 0}}
      - {request: PUT /$index/_doc/a, body: {n: 2}, status: 200, expect: {_version: 2, result: updated}}
      - {request: GET /$index/_doc/a, expect: {found: true, _version: 2, _source: {$exactly: {n: 2}}}}
      - {request: DELETE /$index/_doc/a, expect: {_version: 3, result: deleted}}
      - {request: GET /$index/_doc/a, status: 404, expect: {found: false}}
  - name: deleting what is not there
    request: DELETE /$index/_doc/never
    status: 404
    expect: {result: not_found}
  - name: a search sees a write after the refresh
    steps:
      - {request: PUT /$index/_doc/b, body: {tag: fresh}}
      - {search: &fresh {query: {term: {tag: fresh}}}, matches: []}
      - {request: POST /$index/_refresh, expect: {_shards: {successful: $shards, failed: 0}}}
      - {search: *fresh, matches: [b]}
  - name: replaced and deleted documents leave searches, before and after a merge
    steps:
      - {request: PUT /$index/_doc/c?refresh=true, body: {tag: kept, n: 1}}
      - {request: PUT /$index/_doc/d?refresh=true, body: {tag: kept, n: 20}}
      - {request: PUT /$index/_doc/c?refresh=true, body: {tag: kept, n: 300}}
      - {request: DELETE /$index/_doc/d?refresh=true}
      - &only_the_last
        search: {query: {term: {tag: kept}}, aggs: {total: {sum: {field: n}}}}
        matches: [c]
        expect: {aggregations: {total: {value: 300.0}}}
      - {request: POST /$index/_forcemerge?max_num_segments=1}
      - {request: POST /$index/_refresh}
      - *only_the_last
  - name: an id is generated
    request: POST /$index/_doc
    body: {tag: anonymous}
    status: 201
    expect: {_id: $any, result: created}
  - name: an id may hold any character
    steps:
      - {request: PUT /$index/_doc/caf%C3%A9%2F1, body: {n: 1}}
      - {request: GET /$index/_doc/caf%C3%A9%2F1, expect: {_id: café/1}}
  - name: create refuses an id that is taken
    steps:
      - {request: PUT /$index/_create/e, body: {n: 1}, status: 201}
      - {request: PUT /$index/_create/e, body: {n: 2}, error: {status: 409, type: version_conflict_engine_exception}}
      - {request: GET /$index/_doc/e, expect: {_source: {n: 1}}}
  - name: routing
    steps:
      - {request: PUT /$index/_doc/f?routing=shop, body: {n: 1}}
      - {request: GET /$index/_doc/f?routing=shop, expect: {found: true, _routing: shop}}
