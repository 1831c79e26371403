# The t_test aggregation. The expected p-values come from SciPy.
index:
  mappings:
    properties:
      tea: {type: keyword}
      before: {type: double}
      after: {type: double}
      sips: {type: integer}
documents:
  - {tea: green, before: 61.5, after: 63}
  - {tea: green, before: 70.25, after: 74.5}
  - {tea: green, before: 58, after: 57.25}
  - {tea: black, before: 66, after: 71}
  - {tea: black, before: 72.5, after: 79}
  - {tea: black, before: 64, after: 64.5}
  - {tea: black, before: 69.75, after: 70}
  - {tea: mint, before: 90, sips: [1, 2]}
cases:
  - name: paired
    search: {size: 0, aggs: {m: {t_test: {a: {field: before}, b: {field: after}, type: paired}}}}
    expect: {aggregations: {m: {value: 0.05655100156842539}}}
  - name: one tail
    search: {size: 0, aggs: {m: {t_test: {a: {field: before}, b: {field: after}, type: paired, tails: 1}}}}
    expect: {aggregations: {m: {value: 0.028275500784212693}}}
  - name: homoscedastic
    search: {size: 0, aggs: {m: {t_test: {a: {field: before}, b: {field: after}, type: homoscedastic}}}}
    expect: {aggregations: {m: {value: 0.9075883193876148}}}
  - name: heteroscedastic by default
    search: {size: 0, aggs: {m: {t_test: {a: {field: before}, b: {field: after}}}}}
    expect: {aggregations: {m: {value: 0.905814401378791}}}
  - name: filters, which also guard scripts
    search: {size: 0, aggs: {m: {t_test: {a: {field: after, filter: {term: {tea: green}}}, b: {script: doc.after.value, filter: {term: {tea: black}}}}}}}
    expect: {aggregations: {m: {value: 0.3614037930262322}}}
  - name: its value can order a ranking
    search: {size: 0, aggs: {m: {terms: {field: tea, order: {x: asc}}, aggs: {x: {t_test: {a: {field: before}, b: {field: after}, type: paired}}}}}}
    expect: {aggregations: {m: {buckets: [{key: black, x: {value: 0.14838114177238995}}, {key: green}, {key: mint, x: {value: null}}]}}}
  - name: pairs of several values
    shards: 1
    search: {size: 0, aggs: {m: {t_test: {a: {field: before}, b: {field: sips}, type: paired}}}}
    error: {status: 400, mentions: "several values"}
  - name: a filter on pairs
    search: {size: 0, aggs: {m: {t_test: {a: {field: before, filter: {match_all: {}}}, b: {field: after}, type: paired}}}}
    error: {status: 400, mentions: "[filter]"}
  - name: one sample twice
    search: {size: 0, aggs: {m: {t_test: {a: {field: before}, b: {field: before}}}}}
    error: {status: 400, mentions: "the same values"}
