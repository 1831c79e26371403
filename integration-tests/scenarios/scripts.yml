index:
  mappings:
    properties:
      tea: {type: keyword}
      cups: {type: integer}
      price: {type: double}
      tags: {type: keyword}
      sold: {type: date}
      shop: {type: geo_point}
documents:
  - {tea: green, cups: 2, price: 1.5, tags: [hot, leaf], sold: "2024-05-06T08:00:00Z", shop: "48.0,2.0"}
  - {tea: green, cups: 5, price: 2.0, tags: [iced], sold: "2024-05-07T09:00:00Z"}
  - {tea: mint, cups: 7, price: 3.0, sold: "2024-05-13T23:00:00Z"}
  - {cups: 1, sold: "2024-05-14T10:00:00Z"}
cases:
  - name: the script query
    search: {query: {script: {script: {source: "doc['cups'].value > params.least", params: {least: 4}}}}}
    matches: ["2", "3"]
  - name: a script sees only what other clauses leave
    search:
      query: {bool: {must: {script: {script: "doc['price'].value < 2"}}, filter: {exists: {field: price}}}}
    matches: ["1"]
  - name: a script inside a compound query also sees only what other clauses leave
    reckon_only: true
    search:
      query:
        bool:
          must:
            - dis_max: {queries: [{script: {script: "doc['price'].value < 2"}}]}
            - boosting: {positive: {script: {script: "doc['price'].value < 2"}}, negative: {match_none: {}}, negative_boost: 0.5}
            - script_score: {query: {match_all: {}}, script: "doc['price'].value", min_score: 0}
          filter: {exists: {field: price}}
    matches: ["1"]
  - name: dates, points, lists and defaults
    search:
      query:
        script:
          script: >
            doc.sold.value.dayOfWeek == DayOfWeek.MONDAY && doc['tags'].contains('leaf') && doc['tags'][0] == 'hot'
            && Math.round(doc['shop'].lat) == 48 && !doc.containsKey('colour') && $('colour', 'none') == 'none'
    matches: ["1"]
  - name: a metric of a script
    search: {size: 0, aggs: {takings: {sum: {script: "doc['cups'].value * $('price', 0)"}}}}
    expect: {aggregations: {takings: {value: 34.0}}}
  - name: keys of a script are strings unless it says otherwise
    search:
      size: 0
      aggs:
        text: {terms: {script: "doc['cups'].value % 2"}}
        whole: {terms: {script: "doc['cups'].value % 2", value_type: long}}
        several: {terms: {script: "doc['tags']"}}
    expect:
      aggregations:
        text: {buckets: [{key: "1", doc_count: 3}, {key: "0", doc_count: 1}]}
        whole: {buckets: [{key: 1, doc_count: 3}, {key: 0, doc_count: 1}]}
        several: {buckets: [{key: hot}, {key: iced}, {key: leaf}]}
  - name: value scripts
    search:
      size: 0
      aggs:
        halves: {max: {field: cups, script: "_value / 2"}}
        loud: {terms: {field: tea, script: "_value.toUpperCase()", missing: other}}
    expect:
      aggregations:
        halves: {value: 3.5}
        loud: {buckets: [{key: GREEN, doc_count: 2}, {key: MINT}, {key: other}]}
  - name: a metric's script runs only on the documents of its buckets
    search:
      size: 0
      aggs: {teas: {terms: {field: tea, order: {dearest: desc}}, aggs: {dearest: {max: {script: "doc['price'].value"}}}}}
    expect: {aggregations: {teas: {buckets: [{key: mint, dearest: {value: 3.0}}, {key: green, dearest: {value: 2.0}}]}}}
  - name: scores
    search:
      size: 0
      query: {match_all: {boost: 2}}
      aggs: {bare: {sum: {script: _score}}, weighed: {max: {script: "_score * doc['cups'].value"}}}
    expect: {aggregations: {bare: {value: 8.0}, weighed: {value: 14.0}}}
  - name: expressions calculate with doubles
    search:
      size: 0
      aggs: {most: {max: {script: {lang: expression, source: "max(doc['cups'].value / by, doc['price'].value)", params: {by: 2}}}}}
    expect: {aggregations: {most: {value: 3.5}}}
  - name: a stored script
    steps:
      - {request: PUT /_scripts/$index-times, body: {script: {lang: painless, source: "doc['cups'].value * params.by"}}}
      - request: GET /_scripts/$index-times
        expect: {found: true, script: {lang: painless, source: "doc['cups'].value * params.by"}}
      - search: {size: 0, aggs: {all: {sum: {script: {id: $index-times, params: {by: 2}}}}}}
        expect: {aggregations: {all: {value: 30.0}}}
      - {request: DELETE /_scripts/$index-times}
      - {request: GET /_scripts/$index-times, status: 404, expect: {found: false}}
      - {search: {aggs: {all: {sum: {script: {id: $index-times}}}}}, error: {status: 404}}
  - name: errors in scripts
    reckon_only: true
    steps:
      - search: {query: {script: {script: "doc['cups'].value >"}}}
        error: {status: 400, type: script_exception, mentions: "column 20"}
      - request: POST /$index/_search?allow_partial_search_results=false
        body: {aggs: {all: {sum: {script: "doc['price'].value"}}}}
        error: {status: 400, type: script_exception, mentions: "no value in [price]"}
      - request: POST /$index/_search?allow_partial_search_results=false
        body: {query: {script: {script: "doc['cup'].size() > 0"}}}
        error: {status: 400, type: script_exception, mentions: "did you mean [cups]?"}
      - {request: PUT /_scripts/$index-bad, body: {script: {source: "1 +"}}, error: {status: 400, type: script_exception}}
