index:
  mappings: {properties: {tea: {type: keyword}, cup: {type: keyword}, price: {type: long}, day: {type: long}}}
documents:
  - {tea: green, cup: large, price: 6, day: 1}
  - {tea: green, cup: small, price: 3, day: 2}
  - {tea: mint, cup: small, price: 2, day: 1}
  - {tea: mint, cup: large, price: 5, day: 4}
  - {tea: black, cup: small, price: 1, day: 4}
cases:
  - name: keeps the buckets that pass
    search:
      size: 0
      aggs:
        t:
          terms: {field: tea}
          aggs:
            p: {stats: {field: price}}
            keep: {bucket_selector: {buckets_path: {top: p.max, n: _count}, script: params.top < 6 && params.n > 1}}
    expect: {aggregations: {t: {buckets: [{key: mint, keep: $absent}]}}}
  - name: reads a hit, a single bucket and a bucket by its key
    reckon_only: true
    search:
      size: 0
      aggs:
        t:
          terms: {field: tea}
          aggs:
            last: {top_hits: {size: 1, sort: {day: desc}}}
            early: {filter: {term: {day: 1}}, aggs: {p: {sum: {field: price}}}}
            cups: {terms: {field: cup}, aggs: {p: {sum: {field: price}}}}
            keep:
              bucket_selector:
                buckets_path: {last: "last[_source.price]", early: early>p, small: "cups['small']>p", kinds: cups._bucket_count}
                script: params.last == 3 && params.early == 6 && params.small == 3 && params.kinds == 2
    expect: {aggregations: {t: {buckets: [{key: green}]}}}
  - name: gaps follow the policy
    search:
      size: 0
      aggs:
        d:
          histogram: {field: day, interval: 1}
          aggs:
            p: {avg: {field: price}}
            keep: {bucket_selector: {buckets_path: {p: p}, script: params.p < 1, gap_policy: insert_zeros}}
    expect: {aggregations: {d: {buckets: [{key: 3.0}]}}}
  - name: a path to an unknown aggregation is refused
    search: {size: 0, aggs: {t: {terms: {field: tea}, aggs: {keep: {bucket_selector: {buckets_path: {p: prize}, script: "true"}}}}}}
    error: {status: 400, mentions: prize}
