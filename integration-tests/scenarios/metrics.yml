# min, max, sum, avg, value_count and stats.
index:
  mappings:
    properties:
      n: {type: long}
      x: {type: double}
      tag: {type: keyword}
      at: {type: date}
documents:
  - {n: 1, x: 0.5, tag: a, at: "2024-01-01"}
  - {n: [2, 2, 10], x: -2.5, tag: [a, b], at: "2024-01-03"}
  - {n: -5, x: 8.0, tag: [c, c]}
  - {x: 1.0}
cases:
  - name: every value of every document counts
    search:
      size: 0
      aggs: &all
        min: {min: {field: n}}
        max: {max: {field: n}}
        sum: {sum: {field: n}}
        avg: {avg: {field: n}}
        count: {value_count: {field: n}}
        stats: {stats: {field: x}}
    expect:
      aggregations:
        min: {value: -5.0}
        max: {value: 10.0}
        sum: {value: 10.0}
        avg: {value: 2.0}
        count: {value: 5}
        stats: {$exactly: {count: 4, min: -2.5, max: 8.0, avg: 1.75, sum: 7.0}}
  - name: no documents
    search: {size: 0, query: {term: {tag: none}}, aggs: *all}
    expect:
      aggregations:
        min: {value: null}
        max: {value: null}
        sum: {value: 0.0}
        avg: {value: null}
        count: {value: 0}
        stats: {count: 0, min: null, max: null, avg: null, sum: 0.0}
  - name: missing
    search: {size: 0, aggs: {mapped: {avg: {field: n, missing: 8}}, unmapped: {sum: {field: nothing, missing: 2}}}}
    expect: {aggregations: {mapped: {value: 3.0}, unmapped: {value: 8.0}}}
  - name: an unmapped field
    search: {size: 0, aggs: {m: {max: {field: nothing}}}}
    expect: {aggregations: {m: {value: null}}}
  - name: value_count sees a keyword once a document
    search: {size: 0, aggs: {m: {value_count: {field: tag}}}}
    expect: {aggregations: {m: {value: 4}}}
  - name: date results include a formatted value
    search: {size: 0, aggs: {last: {max: {field: at}}, middle: {avg: {field: at, format: yyyy-MM-dd}}}}
    expect:
      aggregations:
        last: {value: 1704240000000.0, value_as_string: "2024-01-03T00:00:00.000Z"}
        middle: {value_as_string: "2024-01-02"}
  - name: format
    search: {size: 0, aggs: {m: {sum: {field: x, format: "0.00"}}}}
    expect: {aggregations: {m: {value: 7.0, value_as_string: "7.00"}}}
  - name: within buckets
    search: {size: 0, aggs: {t: {terms: {field: tag}, aggs: {m: {sum: {field: n}}}}}}
    expect: {aggregations: {t: {buckets: [{key: a, m: {value: 15.0}}, {key: b, m: {value: 14.0}}, {key: c, m: {value: -5.0}}]}}}
  - name: a keyword has no sum
    search: {aggs: {m: {sum: {field: tag}}}}
    error: {status: 400, type: illegal_argument_exception, mentions: tag}
  - name: a metric cannot have sub-aggregations
    reckon_only: true
    search: {aggs: {parent: {sum: {field: n}, aggs: {child: {max: {field: n}}}}}}
    error: {status: 400, mentions: parent}
