# The options of rankings that Elasticsearch lacks, and exact distinct counts.
index:
  mappings:
    properties:
      tea: {type: keyword}
      buyer: {type: keyword}
      tags: {type: keyword}
      cups: {type: integer}
      price: {type: double}
documents:
  - {tea: green, buyer: ann, cups: 1, price: 2, tags: [hot, sweet]}
  - {tea: green, buyer: ann, cups: 2, price: 4, tags: [hot]}
  - {tea: green, buyer: ann, cups: 3, price: 6, tags: [hot, plain]}
  - {tea: black, buyer: bo, cups: 4, price: 4, tags: [iced, sweet]}
  - {tea: black, buyer: cy, cups: 5, price: 5}
  - {tea: mint, buyer: di, cups: 6, price: 30, tags: [iced]}
  - {buyer: ann, cups: 7, price: 1}
cases:
  - name: a later page, with the total and the rest
    search: {size: 0, aggs: {t: {terms: {field: tea, from: 1, size: 1, count_buckets: true, other_bucket: true}}}}
    expect:
      aggregations:
        t: {total_buckets: 3, sum_other_doc_count: 4, buckets: [{key: black, doc_count: 2}], other: {doc_count: 4}}
  - name: a page past the end
    search: {size: 0, aggs: {t: {terms: {field: tea, from: 3, other_bucket: true}}}}
    expect: {aggregations: {t: {buckets: [], other: {doc_count: 6}}}}
  - name: no documents
    search:
      query: {match_none: {}}
      aggs:
        t:
          terms: {field: tea, count_buckets: true, other_bucket: true}
          aggs: {n: {cardinality: {field: buyer, accuracy: exact}}}
    expect: {aggregations: {t: {total_buckets: 0, buckets: [], other: {doc_count: 0, n: {value: 0}}}}}
  - name: having applies before size, and can read keys
    search:
      aggs:
        t: {terms: {field: cups, size: 1, count_buckets: true, having: {buckets_path: _key, script: _value > 5}}}
    expect: {aggregations: {t: {total_buckets: 2, buckets: [{key: 6}]}}}
  - name: an order by a script, which the other bucket has too, with its hits
    search:
      aggs:
        t:
          terms: {field: tea, size: 2, order: {each: desc}, other_bucket: true}
          aggs:
            paid: {sum: {field: price}}
            cups: {sum: {field: cups}}
            each: {bucket_script: {buckets_path: {p: paid, c: cups}, script: "params['p'] / params.c"}}
            last: {top_hits: {size: 1, sort: {cups: desc}}}
    expect:
      aggregations:
        t:
          buckets: [{key: mint, each: {value: 5.0}}, {key: green, each: {value: 2.0}}]
          other: {doc_count: 2, each: {value: 1.0}, last: {hits: {hits: [{_source: {buyer: cy}}]}}}
  - name: a document with one returned key is not in the other bucket
    search: {aggs: {t: {terms: {field: tags, size: 1, other_bucket: true}}}}
    expect: {aggregations: {t: {buckets: [{key: hot}], other: {doc_count: 2}}}}
  - name: an order by a keyword of a hit
    search:
      aggs:
        t:
          terms: {field: tea, order: {"last[_source.buyer]": desc}}
          aggs: {last: {top_hits: {size: 1, sort: {cups: desc}}}}
    expect: {aggregations: {t: {buckets: [{key: mint}, {key: black}, {key: green}]}}}
  - name: an order by the score of a hit
    search:
      query: {script_score: {query: {match_all: {}}, script: "doc['price'].value"}}
      aggs: {t: {terms: {field: tea, order: {"best[_score]": asc}}, aggs: {best: {top_hits: {size: 1}}}}}
    expect: {aggregations: {t: {buckets: [{key: black}, {key: green}, {key: mint}]}}}
  - name: an order by an exact count under a filter
    search:
      aggs:
        all: {cardinality: {field: buyer, accuracy: exact}}
        t:
          terms: {field: tea, size: 1, order: {"paid>n": desc}}
          aggs: {paid: {filter: {exists: {field: price}}, aggs: {n: {cardinality: {field: buyer, accuracy: exact}}}}}
    expect: {aggregations: {all: {value: 4}, t: {buckets: [{key: black, paid: {n: {value: 2}}}]}}}
  - name: an exact count without a ranking keeps its search context for the later rounds
    search: {size: 0, aggs: {all: {cardinality: {field: buyer, accuracy: exact}}}}
    expect: {aggregations: {all: {value: 4}}}
  - name: a single-round ranking cannot be paged
    search: {aggs: {t: {terms: {field: tea, from: 1, shard_size: 20}}}}
    error: {status: 400, type: illegal_argument_exception, mentions: "[from]"}
  - name: having must return true or false
    search: {aggs: {t: {terms: {field: tea, having: {buckets_path: {n: _count}, script: params.n}}}}}
    error: {status: 400, mentions: true or false}
  - name: a script that reads itself
    search:
      aggs: {t: {terms: {field: tea, order: {loop: asc}}, aggs: {loop: {bucket_script: {buckets_path: loop, script: _value}}}}}
    error: {status: 400, mentions: reads itself}
  - name: an order needs a single hit
    search: {aggs: {t: {terms: {field: tea, order: {"h[_sort]": asc}}, aggs: {h: {top_hits: {sort: cups}}}}}}
    error: {status: 400, mentions: "[size] of 1"}
