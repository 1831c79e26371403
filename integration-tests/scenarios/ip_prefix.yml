# The ip_prefix aggregation.
index:
  mappings:
    properties:
      till: {type: ip}
documents:
  - {till: [10.1.0.5, 10.1.7.9]}
  - {till: 10.1.200.1}
  - {till: 10.2.0.1}
cases:
  - name: a document counts once in a network
    search: {size: 0, aggs: {p: {ip_prefix: {field: till, prefix_length: 16}}}}
    expect:
      aggregations:
        p: {buckets: [{key: 10.1.0.0, doc_count: 2, netmask: 255.255.0.0, is_ipv6: false, prefix_length: 16}, {key: 10.2.0.0}]}
  - name: min_doc_count applies to the total over all shards
    search: {size: 0, aggs: {p: {ip_prefix: {field: till, prefix_length: 16, min_doc_count: 2, keyed: true, append_prefix_length: true}}}}
    expect: {aggregations: {p: {buckets: {10.1.0.0/16: {doc_count: 2}, 10.2.0.0/16: $absent}}}}
  - name: the prefix must fit the address
    search: {aggs: {p: {ip_prefix: {field: till, prefix_length: 33}}}}
    error: {status: 400, mentions: prefix_length}
