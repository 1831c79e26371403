index:
  mappings: {properties: {tea: {type: keyword}, likes: {type: keyword}}}
documents:
  - {tea: green, likes: [mint, black]}
  - {tea: mint}
  - {tea: black}
cases:
  - name: mget answers for each document
    request: POST /$index/_mget
    body: {docs: [{_id: "1", _source: [tea]}, {_id: "9"}, {_index: $index-none, _id: "1"}]}
    expect: {docs: [{found: true, _source: {$exactly: {tea: green}}}, {found: false}, {error: {type: index_not_found_exception}}]}
  - name: mget needs an index
    request: POST /_mget
    body: {ids: [1]}
    error: {status: 400}
  - name: msearch answers for each search
    request: POST /$index/_msearch?typed_keys
    body: [{}, {query: {term: {tea: mint}}, aggs: {t: {terms: {field: tea}}}}, {index: $index-none}, {}]
    expect: {responses: [{status: 200, hits: {hits: [{_source: {tea: mint}}]}, aggregations: {"sterms#t": $any}}, {status: 404, error: {type: index_not_found_exception}}]}
  - name: terms are looked up in a document
    steps:
      - {search: {query: {terms: {tea: {index: $index, id: "1", path: likes}}}}, matches: [2, 3]}
      - {search: {query: {terms: {tea: {index: $index, id: "9", path: likes}}}}, matches: []}
      - {search: {query: {terms: {tea: {index: $index-none, id: "1", path: likes}}}}, error: {status: 404}}
