# The string_stats aggregation.
index:
  mappings:
    properties:
      tea: {type: keyword}
      code: {type: keyword}
      cups: {type: integer}
documents:
  - {tea: green, code: [aa, é]}
  - {tea: green, code: aa}
  - {tea: black, code: ébc}
  - {tea: mint}
cases:
  - name: lengths, entropy and distribution
    search: {size: 0, aggs: {m: {string_stats: {field: code, show_distribution: true}}}}
    expect: {aggregations: {m: {count: 4, min_length: 1, max_length: 3, avg_length: 2.0, entropy: 1.75, distribution: {$exactly: {a: 0.5, é: 0.25, b: 0.125, c: 0.125}}}}}
  - name: missing
    search: {size: 0, aggs: {m: {string_stats: {field: code, missing: unknown}}}}
    expect: {aggregations: {m: {count: 5, max_length: 7, distribution: $absent}}}
  - name: a script
    search: {size: 0, aggs: {m: {string_stats: {script: "doc.tea.value + '!'"}}}}
    expect: {aggregations: {m: {count: 4, min_length: 5, max_length: 6}}}
  - name: no values
    search: {size: 0, aggs: {m: {string_stats: {field: note}}}}
    expect: {aggregations: {m: {count: 0, min_length: null, avg_length: null, entropy: 0.0}}}
  - name: its value can order a ranking
    search: {size: 0, aggs: {m: {terms: {field: tea, size: 2, order: {x.entropy: desc}}, aggs: {x: {string_stats: {field: code}}}}}}
    expect: {aggregations: {m: {buckets: [{key: black}, {key: green}]}}}
  - name: numbers
    search: {size: 0, aggs: {m: {string_stats: {field: cups}}}}
    error: {status: 400, mentions: "needs strings"}
