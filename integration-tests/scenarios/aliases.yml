index:
  mappings: {properties: {tea: {type: keyword}, likes: {type: keyword}}}
documents:
  - {tea: green, likes: [mint, black]}
  - {tea: mint}
  - {tea: black}
other_indices:
  old: {documents: [{tea: white}]}
cases:
  - name: an alias's filter limits hits and global, and several aliases combine
    steps:
      - {request: PUT /$index/_alias/$index-g, body: {filter: {term: {tea: green}}}}
      - {request: PUT /$index/_alias/$index-m, body: {filter: {term: {tea: mint}}}}
      - {request: POST /$index-g/_search, body: {aggs: {all: {global: {}}}}, expect: {hits: {total: {value: 1}}, aggregations: {all: {doc_count: 1}}}}
      - {request: "GET /$index-g,$index-m/_search", matches: [1, 2]}
      - {request: "GET /$index-g,$index/_search", matches: [1, 2, 3]}
      - {request: GET /_cat/aliases/$index-g?format=json&h=filter, expect: [{filter: "*"}]}
      - {request: DELETE /$index/_alias/$index-g}
      - {request: GET /_alias/$index-g, status: 404}
      - {request: DELETE /$index/_alias/$index-g, error: {status: 404}}
  - name: writes go to the write index, with its routing
    steps:
      - {request: PUT /$index-a, body: {aliases: {$index-w: {}}}}
      - {request: PUT /$index-b, body: {aliases: {$index-w: {}}}}
      - {request: PUT /$index-w/_doc/1, body: {}, error: {status: 400, mentions: is_write_index}}
      - {request: GET /$index-w/_doc/1, error: {status: 400}}
      - {request: POST /_aliases, body: {actions: [{add: {index: $index-b, alias: $index-w, is_write_index: true, routing: r}}]}}
      - {request: PUT /$index-w/_doc/1?require_alias, body: {}, expect: {_index: $index-b}}
      - {request: PUT /$index-w/_doc/1?routing=s, body: {}, error: {status: 400, mentions: "[s]"}}
      - {request: GET /$index-b/_doc/1?routing=r, expect: {_routing: r}}
      - {request: PUT /$index-b/_doc/2?require_alias, body: {}, error: {status: 404}}
      - {request: PUT /$index-w, error: {status: 400}}
      - {request: DELETE /$index-w, error: {status: 400}}
  - name: actions take effect together or not at all
    steps:
      - {request: PUT /$index-x}
      - request: POST /_aliases
        body: {actions: [{add: {index: $index, alias: $index-y}}, {add: {index: $index, alias: $index-x}}]}
        error: {status: 400, type: invalid_alias_name_exception}
      - {request: GET /_alias/$index-y, status: 404}
      - {request: POST /_aliases, body: {actions: [{add: {index: $index, alias: $index-x}}, {remove_index: {index: $index-x}}]}}
      - {request: GET /$index-x/_doc/2, expect: {_index: $index}}
  - name: a bad filter is refused
    request: PUT /$index/_alias/$index-bad
    body: {filter: {trem: {}}}
    error: {status: 400}
  - name: the first boost that names an index applies
    request: "POST /$index,$index-old/_search"
    body: {size: 1, indices_boost: [{$index-old: 5}, {"$index*": 2}]}
    expect: {hits: {hits: [{_index: $index-old, _score: 5.0}]}}
  - name: a name with a date
    request: "PUT /%3C$index-%7B2024-03-31%7C%7C%2B1d%7Byyyy-MM-dd%7D%7D%3E"
    expect: {index: $index-2024-04-01}
  - name: options of the wrong type are refused
    reckon_only: true
    request: PUT /$index-typed
    body: {aliases: {$index-t: {routing: true}}}
    error: {status: 400, mentions: "[routing]"}
  - name: an index of another cluster is refused
    reckon_only: true
    request: GET /far:$index/_search?ignore_unavailable
    error: {status: 400, mentions: another cluster}
