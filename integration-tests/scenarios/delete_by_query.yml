index:
  settings: {refresh_interval: -1}
  mappings: {properties: {n: {type: long}}}
documents: [{n: 1}, {n: 1}, {n: 1}, {n: 2}, {n: 2}, {n: 2}, {n: 3}, {n: 3}, {n: 4}, {n: 4}]
cases:
  - name: every match is deleted, in batches
    steps:
      - {request: PUT /$index/_doc/far?routing=r&refresh, body: {n: 1}}
      - request: POST /$index/_delete_by_query?scroll_size=3&refresh
        body: {query: {term: {n: 1}}}
        expect: {total: 4, deleted: 4, batches: 2, failures: []}
      - {search: {query: {term: {n: 1}}}, matches: []}
  - name: max_docs
    request: POST /$index/_delete_by_query?refresh
    body: {query: {term: {n: 2}}, max_docs: 2}
    expect: {deleted: 2}
  - name: a document that changed after the snapshot stays
    steps:
      - {request: PUT /$index/_doc/7, body: {n: 30}}
      - request: POST /$index/_delete_by_query
        body: {query: {term: {n: 3}}}
        status: 409
        expect: {deleted: 1, version_conflicts: 1, failures: [{id: "7", status: 409}]}
      - request: POST /$index/_delete_by_query?conflicts=proceed
        body: {query: {term: {n: 3}}}
        expect: {deleted: 0, version_conflicts: 2, failures: []}
      - {request: GET /$index/_doc/7, expect: {_source: {n: 30}}}
  - name: an alias's filter limits what is deleted
    steps:
      - {request: PUT /$index/_alias/$index-4, body: {filter: {term: {n: 4}}}}
      - {request: POST /$index-4/_delete_by_query, body: {query: {match_all: {}}}, expect: {total: 2, deleted: 2}}
  - name: a query is required
    request: POST /$index/_delete_by_query
    error: {status: 400, mentions: "[query]"}
