# range, date_range, ip_range and geo_distance.
index:
  mappings:
    properties:
      tea: {type: keyword}
      cups: {type: integer}
      price: {type: float}
      sold: {type: date}
      till: {type: ip}
      shop: {type: geo_point}
documents:
  - {tea: green, cups: [1, 2, 12], price: 0.7, sold: "2025-01-10", till: 10.0.0.5, shop: [0, 0]}
  - {tea: green, cups: 5, price: 0.1, sold: "2025-01-31T23:30:00Z", till: [10.0.0.7, 10.0.0.200], shop: [0, 1]}
  - {tea: black, cups: 10, price: 2, sold: "2025-03-01", till: "2001:db8::1", shop: [[0, 3], [0, 4]]}
  - {tea: mint}
cases:
  - name: ranges are sorted, include their start, and count a document once
    search: {size: 0, aggs: {r: {range: {field: cups, ranges: [{from: 10}, {to: 5}, {from: 6, to: 10, key: none}]}}}}
    expect:
      aggregations:
        r:
          buckets:
            - {$exactly: {key: "*-5.0", to: 5.0, doc_count: 1}}
            - {$exactly: {key: none, from: 6.0, to: 10.0, doc_count: 0}}
            - {$exactly: {key: "10.0-*", from: 10.0, doc_count: 2}}
  - name: overlapping and keyed, with a missing value
    search: {size: 0, aggs: {r: {range: {field: cups, missing: 3, keyed: true, ranges: [{key: all}, {key: few, to: 6}, {key: back, from: 9, to: 1}]}}}}
    expect: {aggregations: {r: {buckets: {all: {$exactly: {doc_count: 4}}, few: {doc_count: 3}, back: {doc_count: 0}}}}}
  - name: ends are rounded as floats are
    search: {size: 0, aggs: {r: {range: {field: price, ranges: [{to: 0.7}, {from: 0.7}]}}}}
    expect: {aggregations: {r: {buckets: [{key: "*-0.7", doc_count: 1}, {from: 0.7, doc_count: 2}]}}}
  - name: every parent has every range, even an empty parent
    search: {size: 0, aggs: {h: {histogram: {field: price, interval: 1}, aggs: {r: {range: {field: cups, ranges: [{to: 6}, {from: 6}]}}}}}}
    expect:
      aggregations:
        h:
          buckets:
            - {r: {buckets: [{doc_count: 2}, {doc_count: 1}]}}
            - {r: {buckets: [{doc_count: 0}, {doc_count: 0}]}}
            - {r: {buckets: [{doc_count: 0}, {doc_count: 1}]}}
  - name: terms without documents come from every shard
    search: {size: 0, aggs: {r: {range: {field: cups, ranges: [{from: 10, to: 11}, {from: 99}]}, aggs: {t: {terms: {field: tea, min_doc_count: 0}}}}}}
    expect:
      aggregations:
        r:
          buckets:
            - {t: {buckets: [{key: black, doc_count: 1}, {key: green, doc_count: 0}, {key: mint}]}}
            - {t: {buckets: [{key: black, doc_count: 0}, {key: green}, {key: mint}]}}
  - name: dates in a zone, with date math
    search: {size: 0, aggs: {r: {date_range: {field: sold, format: yyyy-MM, time_zone: "+01:00", ranges: [{from: "2025-02", to: "2025-02||+1M"}]}}}}
    expect: {aggregations: {r: {buckets: [{key: 2025-02-2025-03, from_as_string: "2025-02", doc_count: 1}]}}}
  - name: addresses and masks
    search: {size: 0, aggs: {r: {ip_range: {field: till, ranges: [{mask: 10.0.0.0/25}, {from: 10.0.0.200}, {to: 10.0.0.5}]}}}}
    expect:
      aggregations:
        r:
          buckets:
            - {key: "*-10.0.0.5", doc_count: 0}
            - {$exactly: {key: 10.0.0.0/25, from: 10.0.0.0, to: 10.0.0.128, doc_count: 2}}
            - {key: "10.0.0.200-*", doc_count: 2}
  - name: distances keep their order
    search: {size: 0, aggs: {r: {geo_distance: {field: shop, origin: [0, 0], unit: km, ranges: [{from: 200}, {to: 200}]}}}}
    expect: {aggregations: {r: {buckets: [{key: "200.0-*", doc_count: 1}, {key: "*-200.0", from: 0.0, doc_count: 2}]}}}
  - name: an unmapped field has empty ranges
    search: {size: 0, aggs: {r: {ip_range: {field: nowhere, ranges: [{to: 10.0.0.5}]}}}}
    expect: {aggregations: {r: {buckets: [{doc_count: 0}]}}}
  - name: the field must have the right type
    search: {aggs: {r: {ip_range: {field: cups, ranges: [{to: 10.0.0.5}]}}}}
    error: {status: 400, mentions: IP addresses}
  - name: there must be a range
    search: {aggs: {r: {range: {field: cups, ranges: []}}}}
    error: {status: 400, mentions: empty}
  - name: the gaps of a histogram list neither addresses nor terms
    search:
      size: 0
      aggs:
        h:
          histogram: {field: price, interval: 1}
          aggs: {r: {ip_range: {field: till, ranges: [{to: 10.0.0.5}]}}, t: {terms: {field: tea, min_doc_count: 0}}}
    expect:
      aggregations:
        h:
          buckets:
            - {r: {buckets: [{doc_count: 0}]}}
            - {r: {buckets: []}, t: {buckets: []}}
            - {t: {buckets: [{key: black}, {key: green}, {key: mint}]}}
