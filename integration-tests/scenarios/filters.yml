# filters, adjacency_matrix and missing.
index:
  mappings:
    properties:
      tea: {type: keyword}
      town: {type: keyword}
documents:
  - {tea: green, town: Ely}
  - {tea: green, town: [Ely, Hull], _doc_count: 3}
  - {tea: black, town: Hull}
  - {tea: black, town: York}
  - {tea: mint}
cases:
  - name: named filters, and the other bucket
    search: {size: 0, aggs: {f: {filters: {other_bucket: true, filters: &towns {hull: {term: {town: Hull}}, ely: {term: {town: Ely}}, rye: {term: {town: Rye}}}}}}}
    expect: {aggregations: {f: {buckets: {$exactly: {ely: {doc_count: 4}, hull: {doc_count: 4}, rye: {doc_count: 0}, _other_: {doc_count: 2}}}}}}
  - name: as a list, over a ranking
    search: {size: 0, aggs: {f: {filters: {keyed: false, other_bucket_key: rest, filters: *towns}, aggs: {t: {terms: {field: tea, size: 1}}}}}}
    expect:
      aggregations:
        f:
          buckets:
            - {key: ely, t: {buckets: [{key: green, doc_count: 4}]}}
            - {key: hull, t: {sum_other_doc_count: 1, buckets: [{key: green, doc_count: 3}]}}
            - {key: rye, t: {buckets: []}}
            - {key: rest, t: {buckets: [{key: black, doc_count: 1}]}}
  - name: anonymous filters have no keys
    search: {size: 0, aggs: {t: {terms: {field: tea, size: 1}, aggs: {f: {filters: {filters: [{term: {town: York}}, {term: {town: Hull}}]}}}}}}
    expect: {aggregations: {t: {buckets: [{key: green, f: {buckets: [{$exactly: {doc_count: 0}}, {$exactly: {doc_count: 3}}]}}]}}}
  - name: a matrix leaves out empty buckets
    search: {size: 0, aggs: {m: {adjacency_matrix: {separator: +, filters: *towns}}}}
    expect: {aggregations: {m: {buckets: [{key: ely, doc_count: 4}, {key: ely+hull, doc_count: 3}, {key: hull, doc_count: 4}]}}}
  - name: documents without a value
    search: {size: 0, aggs: {m: {missing: {field: town}, aggs: {t: {terms: {field: tea}}}}, u: {missing: {field: nowhere}}}}
    expect: {aggregations: {m: {doc_count: 1, t: {buckets: [{key: mint}]}}, u: {doc_count: 7}}}
  - name: the other bucket needs a name of its own
    search: {aggs: {f: {filters: {other_bucket_key: ely, filters: *towns}}}}
    error: {status: 400, mentions: ely}
  - name: a keyword can split its queries into words
    steps:
      - request: PUT /$index/_mapping
        body: {properties: {town: {type: keyword, split_queries_on_whitespace: true}}}
      - search: {size: 0, aggs: {f: {filters: {filters: [{match: {town: York Ely}}, {match_phrase: {town: York Ely}}]}}}}
        expect: {aggregations: {f: {buckets: [{doc_count: 5}, {doc_count: 0}]}}}
