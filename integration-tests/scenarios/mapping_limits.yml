# The settings that limit a mapping's size.
index:
  settings: {mapping.total_fields.limit: 2, mapping.depth.limit: 1}
documents:
  - {a: 1}
cases:
  - name: limits apply to documents and mapping updates until they are raised
    steps:
      - {request: PUT /$index/_doc/2, body: {b: 1, c: 1}, error: {status: 400, mentions: total_fields.limit}}
      - {request: PUT /$index/_doc/2, body: {b: {}}, error: {status: 400, mentions: depth.limit}}
      - request: PUT /$index/_mapping
        body: {properties: {b: {type: long}, c: {type: long}}}
        error: {status: 400, mentions: total_fields.limit}
      - {request: PUT /$index/_settings, body: {mapping.total_fields.limit: 3}}
      - {request: PUT /$index/_doc/2, body: {b: 1, c: 1}, status: 201}
    reckon_only: true
  - name: limits apply to a new index
    request: PUT /$index-new
    body: {settings: {mapping.total_fields.limit: 1}, mappings: {properties: {a: {type: long}, b: {type: long}}}}
    error: {status: 400}
