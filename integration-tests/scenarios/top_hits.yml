# The top_hits aggregation.
index:
  mappings:
    properties:
      tea: {type: keyword}
      at: {type: date}
      price: {type: double}
      buyer: {properties: {name: {type: keyword}, town: {type: keyword}}}
documents:
  - {tea: green, at: "2024-01-01", price: 1.5, buyer: {name: ann, town: Ely}}
  - {tea: black, at: "2024-01-02", price: 4.0, buyer: {name: bob, town: Hull}}
  - {tea: green, at: "2024-01-05", price: 2.0, buyer: {name: cy, town: Ely}}
  - {tea: green, at: "2024-01-03", price: 2.0, buyer: {name: di, town: York}}
  - {tea: black, at: "2024-01-06", price: 3.0, buyer: {name: ed, town: Hull}}
  - {tea: green, at: "2024-01-04", price: 0.5, buyer: {name: flo, town: Ely}}
  - {tea: mint, at: "2024-01-07", price: 9.0, buyer: {name: gus, town: York}}
cases:
  - name: the best sellers, their revenue and their latest payments
    search:
      size: 0
      aggs:
        tea:
          terms: {field: tea, size: 2}
          aggs:
            revenue: {sum: {field: price}}
            latest: {top_hits: {size: 2, sort: {at: desc}, _source: [price]}}
    expect:
      aggregations:
        tea:
          buckets:
            - key: green
              revenue: {value: 6.0}
              latest:
                hits:
                  total: {value: 4, relation: eq}
                  max_score: null
                  hits:
                    - {_index: $index, _id: "3", _score: null, sort: [1704412800000], _source: {$exactly: {price: 2.0}}}
                    - {_id: "6"}
            - key: black
              revenue: {value: 7.0}
              latest: {hits: {total: {value: 2}, hits: [{_id: "5"}, {_id: "2"}]}}
  - name: three hits by default, on several keys
    search: {size: 0, aggs: {top: {top_hits: {sort: [price, {at: desc}]}}}}
    expect: {aggregations: {top: {hits: {total: {value: 7}, hits: [{_id: "6"}, {_id: "1"}, {_id: "3"}]}}}}
  - name: from skips within each bucket
    search: {size: 0, aggs: {tea: {terms: {field: tea}, aggs: {top: {top_hits: {from: 1, size: 1, sort: at}}}}}}
    expect:
      aggregations:
        tea: {buckets: [{top: {hits: {hits: [{_id: "4"}]}}}, {top: {hits: {hits: [{_id: "5"}]}}}, {top: {hits: {hits: []}}}]}
  - name: by score without a sort
    search:
      size: 0
      query: {bool: {should: [{range: {price: {gte: 4}}}, {range: {at: {gte: "2024-01-07", boost: 2}}}]}}
      aggs: {top: {top_hits: {}}}
    expect: {aggregations: {top: {hits: {max_score: 3.0, hits: [{_id: "7", _score: 3.0, sort: $absent}, {_id: "2", _score: 1.0}]}}}}
  - name: source filters
    search:
      size: 0
      aggs:
        some: {top_hits: {size: 1, sort: at, _source: {includes: ["buyer.*", tea], excludes: ["*.town"]}}}
        none: {top_hits: {size: 1, sort: at, _source: false}}
    expect:
      aggregations:
        some: {hits: {hits: [{_source: {$exactly: {tea: green, buyer: {name: ann}}}}]}}
        none: {hits: {hits: [{_id: "1", _source: $absent}]}}
  - name: no documents
    search: {size: 0, query: {term: {tea: rose}}, aggs: {top: {top_hits: {}}}}
    expect: {aggregations: {top: {hits: {total: {value: 0}, hits: []}}}}
  - name: more hits than the inner window
    search: {aggs: {top: {top_hits: {size: 101}}}}
    error: {status: 400, type: illegal_argument_exception, mentions: max_inner_result_window}
