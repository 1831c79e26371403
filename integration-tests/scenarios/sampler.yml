# The sampler, diversified_sampler and random_sampler aggregations.
index:
  mappings: {properties: {author: {type: keyword}, tags: {type: keyword}, stars: {type: integer}, one: {type: integer}}}
documents:
  - {author: ann, stars: 1, one: 1, tags: [hot, sweet]}
  - {author: ann, stars: 5, one: 1}
  - {author: ann, stars: 4, one: 1}
  - {author: bo, stars: 2, one: 1}
  - {author: bo, stars: 3, one: 1}
  - {author: cy, stars: 1, one: 1}
cases:
  - name: the best documents of each parent
    shards: 1
    search:
      size: 0
      query: {function_score: {field_value_factor: {field: stars}}}
      aggs: {t: {terms: {field: author}, aggs: {s: {sampler: {shard_size: 2}, aggs: {m: {min: {field: stars}}}}}}}
    expect: {aggregations: {t: {buckets: [{s: {doc_count: 2, m: {value: 4.0}}}, {s: {m: {value: 2.0}}}, {s: {doc_count: 1}}]}}}
  - name: a ranking in a sample of everything
    search: {size: 0, aggs: {s: {sampler: {}, aggs: {t: {terms: {field: author, size: 1}, aggs: {h: {top_hits: {size: 1, sort: {stars: desc}}}}}}}}}
    expect: {aggregations: {s: {doc_count: 6, t: {buckets: [{key: ann, doc_count: 3, h: {hits: {hits: [{_id: "2"}]}}}]}}}}
  - name: one document for each value
    shards: 1
    search:
      size: 0
      query: {function_score: {field_value_factor: {field: stars}}}
      aggs: {s: {diversified_sampler: {field: author, shard_size: 2}, aggs: {m: {sum: {field: stars}}}}}
    expect: {aggregations: {s: {doc_count: 2, m: {value: 8.0}}}}
  - name: several values cannot diversify
    shards: 1
    search: {size: 0, aggs: {s: {diversified_sampler: {field: tags}, aggs: {m: {sum: {field: stars}}}}}}
    error: {status: 400}
  - name: a probability of 1 changes nothing
    reckon_only: true
    search: {size: 0, aggs: {s: {random_sampler: {probability: 1, seed: 3}, aggs: {m: {sum: {field: stars}}}}}}
    expect: {aggregations: {s: {$exactly: {seed: 3, probability: 1.0, doc_count: 6, m: {value: 16.0}}}}}
  - name: counts and sums are scaled, and means are not
    reckon_only: true
    shards: 1
    search:
      size: 0
      aggs: {s: {random_sampler: {probability: 0.5, seed: 3}, aggs: {t: {terms: {field: one}, aggs: {m: {stats: {field: one, format: "0.0"}}}}}}}
    expect: {aggregations: {s: {doc_count: 2, t: {buckets: [{doc_count: 4, m: {count: 4, sum: 4.0, sum_as_string: "4.0", avg: 1.0}}]}}}}
  - name: what a random sample refuses
    reckon_only: true
    steps:
      - {search: {aggs: {s: {random_sampler: {probability: 0.7}}}}, error: {status: 400, mentions: "[probability]"}}
      - {search: {aggs: {s: {random_sampler: {probability: 0.1}, aggs: {c: {cardinality: {field: one}}}}}}, error: {status: 400, mentions: "[c]"}}
