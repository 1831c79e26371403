# Ranges, flattened objects, aliases, and the other types beyond plain values.
index:
  mappings:
    properties:
      ages: {type: integer_range}
      stay: {type: date_range, format: yyyy-MM-dd}
      net: {type: ip_range}
      labels: {type: flattened, depth_limit: 2}
      name: {type: keyword}
      title: {type: alias, path: name}
      kind: {type: constant_keyword}
      blob: {type: binary, doc_values: true}
      seen: {type: histogram}
documents:
  - {name: a, kind: camp, ages: {gte: 6, lt: 10}, stay: {gte: "2024-07-01", lte: "2024-07-14"}, labels: {size: s, by: {sea: true}}}
  - {name: b, ages: {gt: 8, lte: 14}, net: 10.1.0.0/16, labels: {size: [s, m]}, blob: aGk=}
  - {name: c, ages: {gte: 18}, labels.sizes: xl, seen: {values: [1, 2], counts: [3, 4]}}
cases:
  - {name: ranges intersect, search: {query: {range: {ages: {gte: 10, lte: 20}}}}, matches: [2, 3]}
  - {name: ranges lie within, search: {query: {range: {ages: {gt: 5, lte: 9, relation: within}}}}, matches: [1]}
  - {name: ranges contain, search: {query: {range: {ages: {gte: 30, lte: 99, relation: contains}}}}, matches: [3]}
  - {name: ranges hold a number, search: {query: {term: {ages: 9}}}, matches: [1, 2]}
  - {name: ranges hold an address, search: {query: {term: {net: 10.1.2.3}}}, matches: [2]}
  - {name: ranges of dates, search: {query: {range: {stay: {gte: "2024-07-10||+4d"}}}}, matches: [1]}
  - {name: a key of a flattened field, search: {query: {term: {labels.by.sea: true}}}, matches: [1]}
  - {name: any key of a flattened field, search: {query: {terms: {labels: [m, xl]}}}, matches: [2, 3]}
  - {name: a key exists, search: {query: {exists: {field: labels.size}}}, matches: [1, 2]}
  - name: a key is sorted and grouped on
    search: {sort: labels.size, aggs: {t: {terms: {field: labels.size}}}}
    hits: [2, 1, 3]
    expect: {aggregations: {t: {buckets: [{key: s, doc_count: 2}, {key: m, doc_count: 1}]}}}
  - name: an alias stands for its field
    search: {query: {range: {title: {gte: b}}}, sort: {title: desc}, fields: [title]}
    expect: {hits: {hits: [{fields: {title: [c]}}, {fields: {title: [b]}}]}}
  - name: binary keys are Base64
    search: {aggs: {t: {terms: {field: blob}}}}
    expect: {aggregations: {t: {buckets: [{key: aGk=}]}}}
  - name: a constant comes from the first document
    request: GET /$index/_mapping
    expect: {$index: {mappings: {properties: {kind: {type: constant_keyword, value: camp}}}}}
  - name: values that do not fit
    steps:
      - {request: PUT /$index/_doc/9, body: {ages: {gte: 5, lt: 5}}, error: {status: 400, mentions: "[ages]"}}
      - {request: PUT /$index/_doc/9, body: {title: x}, error: {status: 400, mentions: alias}}
      - {request: PUT /$index/_doc/9, body: {kind: hotel}, error: {status: 400, mentions: camp}}
      - {request: PUT /$index/_doc/9, body: {blob: "!"}, error: {status: 400, mentions: Base64}}
      - {request: PUT /$index/_doc/9, body: {labels: {a: {b: {c: 1}}}}, error: {status: 400, mentions: depth_limit}}
      - {request: PUT /$index/_doc/9, body: {seen: {values: [2, 1], counts: [1, 1]}}, error: {status: 400, mentions: ascend}}
  - name: capabilities
    request: GET /$index/_field_caps?fields=title,blob,kind
    expect:
      fields:
        title: {keyword: {searchable: true, aggregatable: true}}
        blob: {binary: {searchable: false}}
        kind: {keyword: {metadata_field: false}}
