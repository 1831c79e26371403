# Each field type: what it accepts, and how it is searched and shown.
index:
  mappings:
    properties:
      code: {type: keyword, ignore_above: 5, null_value: none}
      title: {type: text, fields: {raw: {type: keyword}}}
      big: {type: long}
      small: {type: byte}
      exact: {type: double}
      rough: {type: float}
      price: {type: scaled_float, scaling_factor: 100}
      open: {type: boolean}
      at: {type: date}
      day: {type: date, format: dd/MM/yyyy}
      host: {type: ip}
      owner: {properties: {name: {type: keyword}, age: {type: integer}}}
documents:
  - {code: a, title: Green Tea, big: 9007199254740993, small: 7, exact: 0.1, rough: 0.1, price: 1.239, open: true,
     at: "2024-03-01T12:00:00+02:00", day: 01/02/2024, host: 10.0.0.1, owner: {name: ann, age: 30}}
  - {code: [b, a, b], title: green beans, big: "-5", small: 2.9, open: "false", at: 0, host: "2001:db8::1", owner.name: bob}
  - {code: null, host: 10.0.1.1, owner: [{name: cy, age: 1}, {name: ann, age: 2}]}
  - {code: too-long, big: []}
cases:
  - name: a long keeps all its digits
    steps:
      - {search: {query: {term: {big: 9007199254740993}}}, matches: [1]}
      - {search: {query: {term: {big: 9007199254740992}}}, matches: []}
  - name: numbers are coerced from strings and fractions
    steps:
      - {search: {query: {term: {big: -5}}}, matches: [2]}
      - {search: {query: {term: {small: 2}}}, matches: [2]}
  - name: floating-point types are rounded to their stored precision
    search:
      size: 0
      aggs: {exact: {max: {field: exact}}, rough: {max: {field: rough}}, price: {max: {field: price}}}
    expect: {aggregations: {exact: {value: 0.1}, rough: {value: 0.10000000149011612}, price: {value: 1.24}}}
  - name: a float is found by the number that was written
    search: {query: {term: {rough: 0.1}}}
    matches: [1]
  - name: keywords honour null_value and ignore_above, and count once a document
    search: {size: 0, aggs: {codes: {terms: {field: code}}}}
    expect:
      aggregations:
        codes: {buckets: [{key: a, doc_count: 2}, {key: b, doc_count: 1}, {key: none, doc_count: 1}]}
  - name: a multi-field is indexed in both ways
    steps:
      - {search: {query: {term: {title: green}}}, matches: [1, 2]}
      - {search: {query: {term: {title.raw: Green Tea}}}, matches: [1]}
      - {search: {query: {term: {title.raw: green}}}, matches: []}
  - name: booleans, dates and addresses have readable keys
    search:
      size: 0
      aggs:
        open: {terms: {field: open}}
        at: {terms: {field: at}}
        day: {terms: {field: day}}
        host: {terms: {field: host}}
    expect:
      aggregations:
        open: {buckets: [{key: 0, key_as_string: "false"}, {key: 1, key_as_string: "true"}]}
        at:
          buckets:
            - {key: 0, key_as_string: "1970-01-01T00:00:00.000Z"}
            - {key: 1709287200000, key_as_string: "2024-03-01T10:00:00.000Z"}
        day: {buckets: [{key: 1706745600000, key_as_string: 01/02/2024}]}
        host: {buckets: [{key: 10.0.0.1}, {key: 10.0.1.1}, {key: "2001:db8::1"}]}
  - name: an address is found by its network
    search: {query: {term: {host: 10.0.0.0/24}}}
    matches: [1]
  - name: objects, dotted names and lists of objects share their fields
    steps:
      - {search: {query: {terms: {owner.name: [ann, bob]}}}, matches: [1, 2, 3]}
      - {search: {query: {bool: {filter: [{term: {owner.name: cy}}, {term: {owner.age: 2}}]}}}, matches: [3]}
  - name: an empty list counts as a missing value
    search: {query: {exists: {field: big}}}
    matches: [1, 2]
  - name: the source is kept as it was sent
    search: {query: {term: {small: 2}}, _source: [code, big, small]}
    expect: {hits: {hits: [{_source: {$exactly: {code: [b, a, b], big: "-5", small: 2.9}}}]}}
  - name: a value that does not fit is refused
    steps:
      - {request: POST /$index/_doc, body: {small: 128}, error: {status: 400, mentions: small}}
      - {request: POST /$index/_doc, body: {open: maybe}, error: {status: 400, mentions: open}}
      - {request: POST /$index/_doc, body: {day: "2024-02-01"}, error: {status: 400, mentions: day}}
      - {request: POST /$index/_doc, body: {host: 10.0.0.256}, error: {status: 400, mentions: host}}
      - {request: POST /$index/_doc, body: {owner: ann}, error: {status: 400, mentions: owner}}
  - name: new fields are mapped by their first value
    steps:
      - request: PUT /$index-dynamic/_doc/1?refresh=true
        body: {count: 1, ratio: 0.5, done: true, when: "2024-01-31", note: Hi there, box: {depth: 2}, void: null}
      - request: GET /$index-dynamic/_mapping
        expect:
          $index-dynamic:
            mappings:
              properties:
                $exactly:
                  count: {type: long}
                  ratio: {type: float}
                  done: {type: boolean}
                  when: {type: date}
                  note: {type: text, fields: {keyword: {type: keyword, ignore_above: 256}}}
                  box: {properties: {depth: {type: long}}}
      - request: POST /$index-dynamic/_search
        body: {query: {term: {note.keyword: Hi there}}}
        matches: [1]
  - name: a strict mapping refuses new fields
    steps:
      - {request: PUT /$index-strict, body: {mappings: {dynamic: strict}}}
      - request: POST /$index-strict/_doc
        body: {surprise: 1}
        error: {status: 400, type: strict_dynamic_mapping_exception, mentions: surprise}
