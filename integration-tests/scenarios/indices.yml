# Creating, changing, naming and deleting indices.
index:
  mappings: {properties: {tag: {type: keyword}}}
documents: [{tag: x}]
other_indices:
  part-1:
    index: {mappings: {properties: {tag: {type: keyword}, n: {type: long}}}}
    documents: [{tag: x, n: 1}, {tag: y, n: 2}]
  part-2:
    index: {mappings: {properties: {n: {type: long}}}}
    documents: [{n: 4}]
cases:
  - name: create, get and delete
    steps:
      - request: PUT /$index-brief
        body: {settings: {number_of_shards: 2}, mappings: {properties: {n: {type: long}}}}
        expect: {acknowledged: true, index: $index-brief}
      - {request: HEAD /$index-brief, status: 200}
      - request: GET /$index-brief
        expect: {$index-brief: {mappings: {properties: {n: {type: long}}}, settings: {index: {number_of_shards: "2"}}}}
      - {request: DELETE /$index-brief, expect: {acknowledged: true}}
      - {request: HEAD /$index-brief, status: 404}
  - name: a name used again starts empty
    steps:
      - {request: PUT /$index-again/_doc/1?refresh=true, body: {n: 1}}
      - {request: DELETE /$index-again}
      - {request: PUT /$index-again}
      - {request: GET /$index-again/_count, expect: {count: 0}}
  - name: an existing name cannot be created again
    request: PUT /$index
    error: {status: 400, type: resource_already_exists_exception}
  - name: a name is lower case
    request: PUT /$index-Loud
    error: {status: 400, type: invalid_index_name_exception}
  - name: fields can be added, but their types cannot change
    steps:
      - {request: PUT /$index/_mapping, body: {properties: {added: {type: ip}}}}
      - request: PUT /$index/_mapping
        body: {properties: {tag: {type: long}}}
        error: {status: 400, type: illegal_argument_exception, mentions: tag}
      - request: GET /$index/_mapping
        expect: {$index: {mappings: {properties: {$exactly: {added: {type: ip}, tag: {type: keyword}}}}}}
  - name: only dynamic settings change
    steps:
      - {request: PUT /$index/_settings, body: {index: {max_result_window: 50}}}
      - {request: GET /$index/_settings, expect: {$index: {settings: {index: {max_result_window: "50"}}}}}
      - {search: {size: 51}, error: {status: 400, mentions: max_result_window}}
      - {request: PUT /$index/_settings, body: {number_of_shards: 9}, error: {status: 400, mentions: number_of_shards}}
  - name: lists, patterns and exclusions
    steps:
      - {request: "GET /$index,$index-part-2/_count", expect: {count: 2}}
      - {request: GET /$index-part-*/_count, expect: {count: 3}}
      - {request: "GET /$index-part-*,-$index-part-1/_count", expect: {count: 1}}
      - {request: GET /$index-none-*/_count, expect: {count: 0}}
  - name: a missing index fails unless it may be ignored
    steps:
      - {request: "GET /$index,$index-none/_count", error: {status: 404, type: index_not_found_exception}}
      - {request: "GET /$index,$index-none/_count?ignore_unavailable=true", expect: {count: 1}}
  - name: an aggregation spans indices that map different fields
    request: POST /$index-part-*/_search
    body: {size: 0, aggs: {tags: {terms: {field: tag}}, total: {sum: {field: n}}}}
    expect: {aggregations: {tags: {buckets: [{key: x}, {key: y}]}, total: {value: 7.0}}}
  - name: health
    request: GET /_cluster/health/$index?wait_for_status=green
    expect: {status: green, timed_out: false, active_primary_shards: $shards}
  - name: filter_path
    request: GET /$index/_search?filter_path=hits.total.value,**._id
    expect: {$exactly: {hits: {total: {value: 1}, hits: [{_id: "1"}]}}}
