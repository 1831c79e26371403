# The options fields, docvalue_fields and stored_fields, and metadata fields.
index:
  mappings:
    dynamic: false
    _source: {excludes: [secret]}
    properties:
      name: {type: text, store: true, copy_to: all, fields: {raw: {type: keyword, ignore_above: 5}}}
      all: {type: text}
      price: {type: float, ignore_malformed: true}
      day: {type: date, null_value: "2000-01-01"}
      secret: {type: keyword}
      parts: {type: nested, properties: {n: {type: long}}}
documents:
  - {name: kettle, price: [0.1, free], day: null, secret: x, note: {by: ann}, parts: [{n: "2"}, {}, {n: 3}]}
  - {name: cup, price: 2, day: "2024-02-03"}
cases:
  - name: fetched values are formatted by the mapping
    search: {sort: _id, size: 1, fields: ["*", {field: day, format: yyyy}]}
    expect:
      hits:
        hits:
          - _ignored: [name.raw, price]
            _source: {secret: $absent}
            fields: {$exactly: {name: [kettle], all: [kettle], price: [0.1], day: ["2000"], parts: [{n: [2]}, {n: [3]}]}}
            ignored_field_values: {name.raw: [kettle], price: [free]}
  - name: unmapped values and metadata are returned on request
    search: {sort: _id, size: 1, fields: [{field: "no*", include_unmapped: true}, _id, _version]}
    expect: {hits: {hits: [{fields: {$exactly: {note.by: [ann], _id: ["1"], _version: [1]}}}]}}
  - name: doc values in top_hits
    search: {aggs: {h: {top_hits: {size: 1, sort: {day: desc}, docvalue_fields: ["name.*", {field: price, format: "0.00"}]}}}}
    expect: {aggregations: {h: {hits: {hits: [{fields: {name.raw: [cup], price: ["2.00"]}}]}}}}
  - {name: text has no doc values, search: {docvalue_fields: [name]}, error: {status: 400, mentions: name.raw}}
  - {name: a format needs a date, search: {fields: [{field: name, format: yyyy}]}, error: {status: 400, mentions: "[name]"}}
  - name: stored fields replace the source
    steps:
      - request: GET /$index/_search?stored_fields=*&sort=_id:desc&size=1
        expect: {hits: {hits: [{_id: "2", _source: $absent, fields: {$exactly: {name: [cup]}}}]}}
      - request: GET /$index/_doc/2?stored_fields=name,price
        expect: {_source: $absent, fields: {$exactly: {name: [cup]}}}
      - {search: {size: 1, stored_fields: _none_}, expect: {hits: {hits: [{_id: $absent, _source: $absent}]}}}
  - name: a get hides what the mapping excludes
    request: GET /$index/_doc/1
    expect: {_source: {name: kettle, secret: $absent}}
  - {name: hidden values are still found, search: {query: {term: {secret: x}}}, matches: [1]}
  - {name: copies are found, search: {query: {match: {all: cup}}}, matches: [2]}
  - name: metadata is searched and grouped on
    search: {query: {term: {_ignored: price}}, aggs: {i: {terms: {field: _index}}, v: {max: {field: _version}}}}
    matches: [1]
    expect: {aggregations: {i: {buckets: [{key: $index, doc_count: 1}]}, v: {value: 1.0}}}
