index:
  mappings: {properties: {tea: {type: keyword}, likes: {type: keyword}}}
documents:
  - {tea: green, likes: [mint, black]}
  - {tea: mint}
  - {tea: black}
other_indices:
  old: {documents: [{tea: white}]}
cases:
  - name: columns are chosen and rows sorted
    request: GET /_cat/indices/$index,$index-old?format=json&h=i,docs.count&s=dc
    expect: [{$exactly: {i: $index-old, docs.count: "1"}}, {i: $index, docs.count: "3"}]
  - name: count
    request: GET /_cat/count/$index?format=json
    expect: [{count: "3"}]
  - name: shards
    shards: 1
    request: GET /_cat/shards/$index?format=json&bytes=pb
    expect: [{shard: "0", state: STARTED, docs: "3", store: "0"}]
  - name: health and nodes
    steps:
      - {request: GET /_cat/health?format=json, expect: [{relo: "0"}]}
      - {request: GET /_cat/nodes?format=json}
  - name: an unknown column is refused
    reckon_only: true
    request: GET /_cat/indices?h=helth
    error: {status: 400, mentions: "[health]"}
  - name: the tables are listed
    request: GET /_cat?pretty
    expect: {$contains: "/_cat/shards\n"}
  - name: an unknown endpoint is not taken for a name
    reckon_only: true
    steps:
      - {request: GET /_nodes, error: {status: 400, mentions: no route for GET /_nodes}}
      - {request: POST /_allocation, error: {status: 400, mentions: no route}}
      - {request: GET /_snapshot/_status, error: {status: 400, mentions: no route}}
      - {request: POST /_snapshot/backups/_cleanup, error: {status: 400, mentions: no route}}
      - {request: PUT /_sales, error: {status: 400, type: invalid_index_name_exception}}
