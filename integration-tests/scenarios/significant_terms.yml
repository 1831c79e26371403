# The significant_terms and significant_text aggregations.
index:
  mappings: {properties: {town: {type: keyword}, tea: {type: keyword}, cups: {type: integer}, note: {type: text}}}
documents:
  - {town: Ely, tea: green, cups: 1, note: "Bitter. Sent from my very own telephone", aside: {words: [sour]}}
  - {town: Ely, tea: green, cups: 2, note: "Bitter, too! Sent from my very own telephone", aside.words: sour}
  - {town: Ely, tea: mint, cups: 4, note: too sweet}
  - {town: Hull, tea: mint, cups: 8, note: too cold}
  - {town: Hull, tea: mint, cups: 16, note: too hot}
  - {town: Hull, cups: 32}
cases:
  - name: true counts, with a metric inside
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_terms: {field: tea, min_doc_count: 1}, aggs: {c: {sum: {field: cups}}}}}}
    expect: {aggregations: {s: {doc_count: 3, bg_count: 6, buckets: [{key: green, doc_count: 2, bg_count: 2, score: 0.6666666667, c: {value: 3.0}}]}}}
  - name: chi_square
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_terms: {field: tea, min_doc_count: 1, chi_square: {}}}}}
    expect: {aggregations: {s: {buckets: [{key: green, score: 3.0}]}}}
  - name: chi_square against a separate background
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_terms: {field: tea, min_doc_count: 1, chi_square: {include_negatives: true, background_is_superset: false}}}}}
    expect: {aggregations: {s: {buckets: [{key: green, score: 0.9}, {key: mint, score: 0.225}]}}}
  - name: mutual_information
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_terms: {field: tea, min_doc_count: 1, mutual_information: {include_negatives: true}}}}}
    expect: {aggregations: {s: {buckets: [{key: green, score: 0.459147917027}, {key: mint, score: 0.0817041659455}]}}}
  - name: gnd
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_terms: {field: tea, min_doc_count: 1, gnd: {}}}}}
    expect: {aggregations: {s: {buckets: [{key: green, score: 0.69137684199}, {key: mint, score: 0.204955478655}]}}}
  - name: percentage, with a shard_size
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_terms: {field: tea, min_doc_count: 1, percentage: {}, shard_size: 10}}}}
    expect: {aggregations: {s: {buckets: [{key: green, score: 1.0}, {key: mint, score: 0.33333333333}]}}}
  - name: a script
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_terms: {field: tea, min_doc_count: 1, script_heuristic: {script: "params._subset_freq * 10 + params._superset_freq"}}}}}
    expect: {aggregations: {s: {buckets: [{key: green, score: 22.0}, {key: mint, score: 13.0}]}}}
  - name: exclude
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_terms: {field: tea, min_doc_count: 1, percentage: {}, exclude: "gr.*"}}}}
    expect: {aggregations: {s: {buckets: [{key: mint}]}}}
  - name: a background filter
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_terms: {field: tea, min_doc_count: 1, background_filter: {term: {town: Hull}}}}}}
    expect: {aggregations: {s: {bg_count: 3, buckets: [{key: green, bg_count: 0}]}}}
  - name: a background that is not a superset
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_terms: {field: tea, min_doc_count: 1, background_filter: {term: {town: Hull}}, gnd: {}}}}}
    error: {status: 400, mentions: "[background_is_superset]"}
  - name: two heuristics
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_terms: {field: tea, min_doc_count: 1, jlh: {}, gnd: {}}}}}
    error: {status: 400, mentions: not both}
  - name: tokens
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_text: {field: note, min_doc_count: 2, include: [bitter, too, sent]}}}}
    expect: {aggregations: {s: {buckets: [{key: sent}, {key: bitter, doc_count: 2, bg_count: 2}]}}}
  - name: copied passages count once
    shards: 1
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_text: {field: note, min_doc_count: 2, filter_duplicate_text: true}}}}
    expect: {aggregations: {s: {buckets: [{key: bitter}]}}}
  - name: source fields
    search: {size: 0, query: {term: {town: Ely}}, aggs: {s: {significant_text: {field: note, min_doc_count: 2, source_fields: [aside.words]}}}}
    expect: {aggregations: {s: {buckets: [{key: sour, doc_count: 2, bg_count: 0}]}}}
  - name: each parent is a foreground
    search: {size: 0, aggs: {t: {terms: {field: town}, aggs: {s: {significant_terms: {field: tea, min_doc_count: 2}}}}}}
    expect: {aggregations: {t: {buckets: [{s: {bg_count: 6, buckets: [{key: green}]}}, {s: {doc_count: 3, buckets: [{key: mint, bg_count: 3}]}}]}}}
