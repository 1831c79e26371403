# The terms aggregation and its options.
index:
  mappings:
    properties:
      tea: {type: keyword}
      town: {type: keyword}
      tags: {type: keyword}
      cups: {type: integer}
      price: {type: double}
      note: {type: text}
documents:
  - {tea: green, town: Ely, cups: 1, price: 2.0, tags: [hot, large]}
  - {tea: green, town: Ely, cups: 2, price: 3.0, tags: hot}
  - {tea: green, town: Hull, cups: 1, price: 1.0}
  - {tea: green, town: York, cups: 1, price: 2.0}
  - {tea: black, town: Hull, cups: 3, price: 9.0, tags: [hot, milk]}
  - {tea: black, town: Hull, cups: 2, price: 0.5}
  - {tea: white, town: York, cups: 1, price: 7.0, tags: large}
  - {tea: mint, town: Ely, cups: 2, price: -1.0}
  - {town: Ely, cups: 5, price: 4.0}
cases:
  - name: by count, with ties by key
    search: {size: 0, aggs: {t: {terms: {field: tea}}}}
    expect:
      aggregations:
        t:
          $exactly:
            doc_count_error_upper_bound: 0
            sum_other_doc_count: 0
            buckets: [{key: green, doc_count: 4}, {key: black, doc_count: 2}, {key: mint, doc_count: 1}, {key: white, doc_count: 1}]
  - name: size leaves the rest in sum_other_doc_count
    search: {size: 0, aggs: {t: {terms: {field: tea, size: 1, show_term_doc_count_error: true}}}}
    expect:
      aggregations:
        t: {sum_other_doc_count: 4, buckets: [{key: green, doc_count: 4, doc_count_error_upper_bound: 0}]}
  - name: only matching documents count
    search: {size: 0, query: {term: {town: Hull}}, aggs: {t: {terms: {field: tea}}}}
    expect: {aggregations: {t: {buckets: [{key: black, doc_count: 2}, {key: green, doc_count: 1}]}}}
  - name: a document counts for each of its values
    search: {size: 0, aggs: {t: {terms: {field: tags}}}}
    expect: {aggregations: {t: {buckets: [{key: hot, doc_count: 3}, {key: large, doc_count: 2}, {key: milk, doc_count: 1}]}}}
  - name: numeric keys keep their type
    search: {size: 0, aggs: {whole: {terms: {field: cups, size: 2}}, real: {terms: {field: price, size: 2}}}}
    expect:
      aggregations:
        whole: {buckets: [{key: 1, doc_count: 4, key_as_string: $absent}, {key: 2, doc_count: 3}]}
        real: {buckets: [{key: 2.0, doc_count: 2}, {key: -1.0, doc_count: 1}]}
  - name: format
    search: {size: 0, aggs: {t: {terms: {field: cups, size: 1, format: "000"}}}}
    expect: {aggregations: {t: {buckets: [{key: 1, key_as_string: "001"}]}}}
  - name: by key
    search: {size: 0, aggs: {t: {terms: {field: tea, size: 2, order: {_key: desc}}}}}
    expect: {aggregations: {t: {sum_other_doc_count: 6, buckets: [{key: white}, {key: mint}]}}}
  - name: by ascending count
    search: {size: 0, aggs: {t: {terms: {field: tea, size: 3, order: {_count: asc}}}}}
    expect: {aggregations: {t: {buckets: [{key: mint}, {key: white}, {key: black}]}}}
  - name: by a metric
    search: {size: 0, aggs: {t: {terms: {field: tea, size: 2, order: {paid: desc}}, aggs: {paid: {sum: {field: price}}}}}}
    expect: {aggregations: {t: {buckets: [{key: black, paid: {value: 9.5}}, {key: green, paid: {value: 8.0}}]}}}
  - name: by one value of stats
    search: {size: 0, aggs: {t: {terms: {field: tea, order: {s.avg: asc}}, aggs: {s: {stats: {field: price}}}}}}
    expect: {aggregations: {t: {buckets: [{key: mint}, {key: green}, {key: black}, {key: white}]}}}
  - name: by several criteria
    search:
      size: 0
      aggs: {t: {terms: {field: tea, order: [{most: desc}, {_count: asc}]}, aggs: {most: {max: {field: cups}}}}}
    expect: {aggregations: {t: {buckets: [{key: black}, {key: mint}, {key: green}, {key: white}]}}}
  - name: min_doc_count applies to the total
    search: {size: 0, aggs: {t: {terms: {field: tea, min_doc_count: 2}}}}
    expect: {aggregations: {t: {buckets: [{key: green}, {key: black}]}}}
  - name: min_doc_count 0 adds the terms that did not match
    search: {size: 0, query: {term: {cups: 3}}, aggs: {t: {terms: {field: town, min_doc_count: 0}}}}
    expect: {aggregations: {t: {buckets: [{key: Hull, doc_count: 1}, {key: Ely, doc_count: 0}, {key: York, doc_count: 0}]}}}
  - name: missing joins an existing key
    search: {size: 0, aggs: {t: {terms: {field: tea, missing: black, size: 2}}}}
    expect: {aggregations: {t: {buckets: [{key: green, doc_count: 4}, {key: black, doc_count: 3}]}}}
  - name: an unmapped field
    search: {size: 0, aggs: {bare: {terms: {field: nothing}}, filled: {terms: {field: nothing, missing: none}}}}
    expect: {aggregations: {bare: {buckets: []}, filled: {buckets: [{key: none, doc_count: 9}]}}}
  - name: include and exclude
    search:
      size: 0
      aggs:
        patterns: {terms: {field: tea, include: ".*e.*", exclude: "gr.*"}}
        lists: {terms: {field: tea, include: [mint, black, rose]}}
        numbers: {terms: {field: cups, exclude: [1, 2]}}
    expect:
      aggregations:
        patterns: {buckets: [{key: white}]}
        lists: {buckets: [{key: black}, {key: mint}]}
        numbers: {buckets: [{key: 3}, {key: 5}]}
  - name: one partition holds every term
    search: {size: 0, aggs: {t: {terms: {field: town, include: {partition: 0, num_partitions: 1}}}}}
    expect: {aggregations: {t: {buckets: [{key: Ely}, {key: Hull}, {key: York}]}}}
  - name: both collect modes give the same tree
    steps:
      - search:
          size: 0
          aggs:
            town:
              terms: {field: town, size: 2, collect_mode: depth_first}
              aggs: &children
                tea: {terms: {field: tea, size: 1}, aggs: {cups: {terms: {field: cups}}, paid: {sum: {field: price}}}}
        expect: &tree
          aggregations:
            town:
              buckets:
                - key: Ely
                  doc_count: 4
                  tea: {sum_other_doc_count: 1, buckets: [{key: green, paid: {value: 5.0}, cups: {buckets: [{key: 1}, {key: 2}]}}]}
                - key: Hull
                  doc_count: 3
                  tea: {sum_other_doc_count: 1, buckets: [{key: black, paid: {value: 9.5}, cups: {buckets: [{key: 2}, {key: 3}]}}]}
      - search: {size: 0, aggs: {town: {terms: {field: town, size: 2, collect_mode: breadth_first}, aggs: *children}}}
        expect: *tree
  - name: meta and typed_keys
    request: POST /$index/_search?typed_keys=true
    body: {size: 0, aggs: {t: {terms: {field: tea}, meta: {colour: blue}}, n: {terms: {field: cups}}}}
    expect: {aggregations: {"sterms#t": {meta: {colour: blue}}, "lterms#n": $any}}
  - name: impossible options
    steps:
      - {search: {aggs: {t: {terms: {field: tea, size: 0}}}}, error: {status: 400, mentions: size}}
      - {search: {aggs: {t: {terms: {field: note}}}}, error: {status: 400, mentions: note}}
      - {search: {aggs: {t: {terms: {}}}}, error: {status: 400, mentions: field}}
  - name: an order by an aggregation that is not there
    reckon_only: true
    search: {aggs: {t: {terms: {field: tea, order: {ghost: desc}}}}}
    error: {status: 400, mentions: ghost}
