# The legacy syntax of Elasticsearch 1 to 7.
index:
  analysis: {analyzer: {whole: {tokenizer: keyword, filter: lowercase}}}
  mappings:
    tea:
      properties:
        name: {type: string, fields: {raw: {type: string, index: not_analyzed}, whole: {type: string, analyzer: whole}}}
        filtered: {type: keyword}
        _name: {type: keyword}
        price: {type: long, index: not_analyzed}
documents:
  - {name: Earl Grey, filtered: inline, _name: a, price: 4}
  - {name: Lady Grey, filtered: _all, _name: b, price: 5}
cases:
  - name: a string groups by its tokens, and not_analyzed by its values
    reckon_only: true
    request: GET /$index/tea/_search?search_type=count
    body:
      aggs:
        words: {terms: {field: name, size: 1}}
        raw: {terms: {field: name.raw, size: 1, order: {_term: desc}}}
        whole: {terms: {field: name.whole, size: 1}}
    expect:
      hits: {hits: []}
      aggregations:
        words: {buckets: [{key: grey, doc_count: 2}]}
        raw: {buckets: [{key: Lady Grey}]}
        whole: {buckets: [{key: earl grey}]}
  - name: filtered and include are rewritten
    reckon_only: true
    search: {query: {filtered: {filter: {term: {price: 5}}}}, _source: {include: [price]}}
    expect: {hits: {hits: [{_id: "2", _source: {price: 5}}]}}
  - name: names of fields and aggregations are left alone
    reckon_only: true
    search:
      query: {bool: {should: [{term: {filtered: _all}}, {term: {_name: a}}]}}
      aggs:
        filtered:
          terms: {field: filtered, include: [inline, _all], order: {_term: desc}}
          aggs: {_term: {max: {field: price}}}
          meta: {order: {_term: inline}}
    matches: ["1", "2"]
    warnings: []
    expect: {aggregations: {filtered: {meta: {order: {_term: inline}}, buckets: [{key: _all}, {key: inline}]}}}
  - name: typed writes map strings with fielddata
    reckon_only: true
    steps:
      - {request: PUT /$index-typed/tea/1, body: {note: very smoky}, status: 201}
      - request: POST /_bulk?refresh
        body:
          - {delete: {_index: $index-typed, _type: tea, _id: "9"}}
          - {index: {_index: $index-lines, _type: tea, _id: "1"}}
          - {note: smoky, index: {_type: kept}}
        expect: {errors: false}
      - {request: POST /$index-typed/tea/1/_update?refresh, body: {doc: {cups: 2}}}
      - {request: GET /$index-lines/tea/1, expect: {_source: {index: {_type: kept}}}}
      - request: POST /$index-typed,$index-lines/_search
        body: {aggs: {words: {terms: {field: note, size: 1}}}}
        expect: {aggregations: {words: {buckets: [{key: smoky, doc_count: 2}]}}}
  - name: an endpoint without its underscore is not taken for a type
    reckon_only: true
    request: POST /$index/search
    body: {size: 0}
    error: {status: 400, mentions: no route}
