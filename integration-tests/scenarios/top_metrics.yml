# The top_metrics aggregation.
index:
  mappings:
    properties:
      tea: {type: keyword}
      town: {type: keyword}
      cups: {type: integer}
      price: {type: float}
      at: {type: date}
      note: {type: text}
      tags: {type: keyword}
      shop: {type: geo_point}
documents:
  - {tea: green, town: Ely, cups: 1, price: 1.1, at: "2024-01-01", note: hot, shop: [0, 1], tags: [a, b]}
  - {tea: black, town: Hull, cups: 2, price: 4.5, at: "2024-01-02", note: iced, shop: [0, 3]}
  - {tea: green, town: Ely, cups: 3, price: 2.5, at: "2024-01-05", note: iced, shop: [[0, 0.5], [0, 9]]}
  - {tea: green, town: York, cups: 4, price: 1.1, at: "2024-01-03", note: hot, shop: [0, 4]}
  - {tea: black, town: Hull, cups: 5, price: 3.5, at: "2024-01-06", note: hot, shop: [0, 2]}
  - {town: Ely, cups: 6, price: 0.5, at: "2024-01-04", note: hot, shop: [0, 5]}
  - {tea: mint, cups: 7, price: 9.5, note: iced}
cases:
  - name: metrics keep their types
    search:
      aggs:
        top:
          top_metrics:
            size: 2
            sort: {price: desc}
            metrics: [{field: cups}, {field: at}, {field: town, missing: nowhere}, {field: absent}]
    expect:
      aggregations:
        top:
          $exactly:
            top:
              - {sort: [9.5], metrics: {cups: 7, at: null, town: nowhere, absent: null}}
              - {sort: [4.5], metrics: {cups: 2, at: "2024-01-02T00:00:00.000Z", town: Hull, absent: null}}
  - name: no documents
    search: {query: {match_none: {}}, aggs: {top: {top_metrics: {sort: cups, metrics: {field: cups}}}}}
    expect: {aggregations: {top: {$exactly: {top: []}}}}
  - name: several keys, and a keyword among them
    reckon_only: true
    search: {aggs: {top: {top_metrics: {sort: [town, {cups: desc}], metrics: {field: price}}}}}
    expect: {aggregations: {top: {top: [{sort: [Ely, 6], metrics: {price: 0.5}}]}}}
  - name: terms in the order of their latest price
    search:
      aggs:
        tea:
          terms: {field: tea, order: {last.price: asc}, size: 2}
          aggs: {last: {top_metrics: {sort: {at: desc}, metrics: {field: price}}}}
    expect:
      aggregations:
        tea:
          buckets:
            - {key: green, last: {$exactly: {top: [{sort: ["2024-01-05T00:00:00.000Z"], metrics: {price: 2.5}}]}}}
            - {key: black}
  - name: a pipeline reads a metric
    search:
      aggs:
        tea:
          terms: {field: tea}
          aggs:
            last: {top_metrics: {sort: {cups: desc}, metrics: {field: price}}}
            dear: {bucket_selector: {buckets_path: {price: "last[price]"}, script: params.price > 3}}
    expect: {aggregations: {tea: {buckets: [{key: black}, {key: mint}]}}}
  - name: terms in the order of a keyword, with those that lack it last
    search: {aggs: {t: {terms: {field: tea, size: 2, order: {m.town: desc}}, aggs: {m: {top_metrics: {sort: {cups: desc}, metrics: {field: town}}}}}}}
    expect: {aggregations: {t: {buckets: [{key: green}, {key: black}]}}}
  - name: invalid requests are refused
    reckon_only: true
    steps:
      - search: {aggs: {top: {top_metrics: {sort: cups, size: 11, metrics: {field: cups}}}}}
        error: {status: 400, mentions: top_metrics_max_size}
      - search: {aggs: {top: {top_metrics: {sort: cups, metrics: []}}}}
        error: {status: 400, mentions: "[metrics]"}
