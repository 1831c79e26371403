# A wrong request gets a 4xx that names the cause.
index:
  mappings: {properties: {n: {type: long}, at: {type: date}}}
documents: [{n: 1, at: "2024-01-01"}]
cases:
  - name: the shape of an error reply
    request: GET /$index-none/_search
    status: 404
    expect:
      status: 404
      error: {type: index_not_found_exception, index: $index-none, root_cause: [{type: index_not_found_exception}]}
  - {name: malformed JSON, request: POST /$index/_search, body: '{"size": ', error: {status: 400}}
  - {name: a body that is no object, request: POST /$index/_search, body: "[1]", error: {status: 400}}
  - {name: a document that is no object, request: PUT /$index/_doc/2, body: "7", error: {status: 400}}
  - {name: a document without a body, request: PUT /$index/_doc/2, error: {status: 400}}
  - {name: an unknown key, search: {sise: 1}, error: {status: 400, type: parsing_exception, mentions: sise}}
  - {name: an unknown query, search: {query: {trem: {n: 1}}}, error: {status: 400, mentions: trem}}
  - {name: an unknown aggregation, search: {aggs: {a: {summ: {field: n}}}}, error: {status: 400, mentions: summ}}
  - {name: an unknown option, search: {aggs: {a: {terms: {feild: n}}}}, error: {status: 400, mentions: feild}}
  - {name: an unknown parameter, request: GET /$index/_search?colour=red, error: {status: 400, mentions: colour}}
  - name: a typo gets a suggestion
    reckon_only: true
    search: {query: {trem: {n: 1}}}
    error: {status: 400, mentions: "did you mean [term]"}
  - {name: a negative size, search: {size: -2}, error: {status: 400, mentions: size}}
  - {name: a size in words, search: {size: ten}, error: {status: 400, mentions: ten}}
  - {name: a word for a number, search: {query: {term: {n: seven}}}, error: {status: 400, mentions: seven}}
  - {name: a word for a date, search: {query: {range: {at: {gte: soon}}}}, error: {status: 400, mentions: soon}}
  - name: two types in one aggregation
    search: {aggs: {both: {min: {field: n}, max: {field: n}}}}
    error: {status: 400, mentions: both}
  - name: an unknown field type
    request: PUT /$index-new
    body: {mappings: {properties: {n: {type: lnog}}}}
    error: {status: 400, type: mapper_parsing_exception, mentions: lnog}
  - name: an unknown setting
    request: PUT /$index-new
    body: {settings: {number_of_shreds: 1}}
    error: {status: 400, mentions: number_of_shreds}
  - name: no shards
    request: PUT /$index-new
    body: {settings: {number_of_shards: 0}}
    error: {status: 400, mentions: number_of_shards}
  - {name: a wrong method, request: DELETE /$index/_search, status: 405}
