# The composite aggregation.
index:
  mappings:
    properties:
      tea: {type: keyword}
      town: {type: keyword}
      cups: {type: integer}
documents:
  - {tea: green, town: Ely, cups: 1}
  - {tea: green, town: Ely, cups: 2}
  - {tea: green, town: Hull, cups: 10}
  - {tea: black, town: Hull, cups: 2}
  - {tea: black, town: [Ely, York], cups: 4}
  - {tea: mint, cups: 2}
cases:
  - name: pages follow one another
    steps:
      - search: {size: 0, aggs: {c: {composite: {size: 2, sources: &both [{tea: {terms: {field: tea}}}, {town: {terms: {field: town}}}]}}}}
        expect:
          aggregations:
            c: {after_key: {tea: black, town: Hull}, buckets: [{key: {tea: black, town: Ely}}, {key: {tea: black, town: Hull}}]}
      - search: {size: 0, aggs: {c: {composite: {size: 2, sources: *both, after: {tea: black, town: Hull}}}}}
        expect: {aggregations: {c: {buckets: [{key: {town: York}, doc_count: 1}, {key: {tea: green, town: Ely}, doc_count: 2}]}}}
      - search: {size: 0, aggs: {c: {composite: {sources: *both, after: {tea: green, town: Hull}}}}}
        expect: {aggregations: {c: {after_key: $absent, buckets: []}}}
  - name: descending numbers, with a metric
    search: {size: 0, aggs: {c: {composite: {sources: [{n: {terms: {field: cups, order: desc}}}], after: {n: 4}}, aggs: {s: {sum: {field: cups}}}}}}
    expect: {aggregations: {c: {buckets: [{key: {n: 2}, s: {value: 6.0}}, {key: {n: 1}, s: {value: 1.0}}]}}}
  - name: the missing key comes first unless told otherwise
    search:
      size: 0
      aggs:
        first: {composite: {size: 1, sources: [{t: {terms: {field: town, missing_bucket: true}}}]}}
        last: {composite: {sources: [{t: {terms: {field: town, missing_bucket: true, missing_order: last}}}], after: {t: Hull}}}
    expect:
      aggregations:
        first: {buckets: [{key: {t: null}, doc_count: 1}]}
        last: {buckets: [{key: {t: York}}, {key: {t: null}}]}
  - name: after names every source
    search: {aggs: {c: {composite: {sources: *both, after: {tea: black}}}}}
    error: {status: 400, mentions: after}
  - name: a format must keep the key that the next page starts after
    search: {size: 0, aggs: {c: {composite: {size: 1, sources: [{n: {histogram: {field: cups, interval: 2, offset: 0.25, format: "0"}}}]}}}}
    error: {status: 400, mentions: format}
