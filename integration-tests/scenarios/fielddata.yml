# Grouping and sorting on the tokens of text fields.
index:
  mappings:
    properties:
      taste:
        type: text
        fielddata: true
        fields:
          common: {type: text, fielddata: true, fielddata_frequency_filter: {min: 2}}
      note: {type: text, fields: {raw: {type: keyword}}}
documents:
  - {taste: Sweet sweet malt, note: first flush}
  - {taste: [smoke, sweet]}
  - {note: second flush}
cases:
  - name: a document counts once for each of its tokens
    search: {aggs: {t: {terms: {field: taste}}, n: {cardinality: {field: taste}}}}
    expect:
      aggregations:
        t: {buckets: [{key: sweet, doc_count: 2}, {key: malt, doc_count: 1}, {key: smoke, doc_count: 1}]}
        n: {value: 3}
  - {name: a sort reads the tokens, search: {sort: [{taste: {order: desc, mode: min}}]}, hits: ["2", "1", "3"]}
  - name: the frequency filter leaves out rare tokens
    shards: 1
    search: {aggs: {t: {terms: {field: taste.common}}}}
    expect: {aggregations: {t: {buckets: [{key: sweet, doc_count: 2}]}}}
  - name: the error suggests the keyword subfield, and fielddata can be turned on later
    reckon_only: true
    steps:
      - {search: &flushes {aggs: {t: {terms: {field: note, size: 1}}}}, error: {status: 400, mentions: "[note.raw], or set [fielddata]"}}
      - {request: PUT /$index/_mapping, body: {properties: {note: {type: text, fielddata: true}}}}
      - {search: *flushes, expect: {aggregations: {t: {buckets: [{key: flush, doc_count: 2}]}}}}
