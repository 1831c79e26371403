# The error bounds of terms with a shard_size. With two shards, the routing values a and b go to different shards.
index:
  settings: {number_of_shards: 2}
  mappings: {properties: {tea: {type: keyword}}}
cases:
  - name: a term that is first on no shard is missed, and the error bound shows it
    steps:
      - request: POST /$index/_bulk?routing=a&refresh=true
        body: [&new {index: {}}, {tea: green}, *new, {tea: green}, *new, {tea: green}, *new, {tea: mint}, *new, {tea: mint}]
      - request: POST /$index/_bulk?routing=b&refresh=true
        body: [*new, {tea: black}, *new, {tea: black}, *new, {tea: black}, *new, {tea: mint}, *new, {tea: mint}]
      - search: {size: 0, aggs: {t: {terms: {field: tea, size: 1, shard_size: 1, show_term_doc_count_error: true}}}}
        expect:
          aggregations:
            t:
              doc_count_error_upper_bound: 6
              sum_other_doc_count: 7
              buckets: [{key: black, doc_count: 3, doc_count_error_upper_bound: 3}]
      - search: {size: 0, aggs: {t: {terms: {field: tea, size: 1, shard_size: 3}}}}
        expect: {aggregations: {t: {doc_count_error_upper_bound: 0, buckets: [{key: mint, doc_count: 4}]}}}
      - search: {size: 0, aggs: {t: {terms: {field: tea, size: 1, shard_size: 1, order: {_count: asc}}}}}
        expect: {aggregations: {t: {doc_count_error_upper_bound: -1, buckets: [{key: mint, doc_count: 4}]}}}
