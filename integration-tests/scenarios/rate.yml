# The rate aggregation.
index:
  mappings:
    properties:
      tea: {type: keyword}
      at: {type: date}
      cups: {type: integer}
documents:
  - {tea: green, at: "2024-01-05", cups: [30, 1]}
  - {tea: green, at: "2024-01-20", cups: 31}
  - {tea: green, at: "2024-02-10", cups: 60}
  - {tea: mint, at: "2024-04-02", cups: 15, _doc_count: 3}
cases:
  - name: documents in a year
    search: {size: 0, aggs: {m: {date_histogram: {field: at, calendar_interval: month}, aggs: {r: {rate: {unit: year}}}}}}
    expect: {aggregations: {m: {buckets: [{r: {value: 24.0}}, {r: {value: 12.0}}, {r: {value: 0.0}}, {r: {value: 36.0}}]}}}
  - name: the unit is the bucket by default
    search: {size: 0, aggs: {m: {date_histogram: {field: at, calendar_interval: month}, aggs: {r: {rate: {field: cups, mode: value_count}}}}}}
    expect: {aggregations: {m: {buckets: [{r: {value: 3.0}}, {r: {value: 1.0}}, {r: {value: 0.0}}, {r: {value: 1.0}}]}}}
  - name: months have their own numbers of days
    search: {size: 0, aggs: {m: {date_histogram: {field: at, calendar_interval: month}, aggs: {r: {rate: {field: cups, unit: day}}}}}}
    expect: {aggregations: {m: {buckets: [{r: {value: 2.0}}, {r: {value: 2.0689655172413794}}, {r: {value: 0.0}}, {r: {value: 0.5}}]}}}
  - name: a rate can order its histogram
    search: {size: 0, aggs: {m: {date_histogram: {field: at, calendar_interval: month, order: {r: desc}}, aggs: {r: {rate: {field: cups, unit: day}}}}}}
    expect: {aggregations: {m: {buckets: [{r: {value: 2.0689655172413794}}, {r: {value: 2.0}}, {r: {value: 0.5}}, {r: {value: 0.0}}]}}}
  - name: fixed intervals
    search: {size: 0, aggs: {m: {date_histogram: {field: at, fixed_interval: 2d, min_doc_count: 1}, aggs: {r: {rate: {field: cups, unit: week}}}}}}
    expect: {aggregations: {m: {buckets: [{r: {value: 108.5}}, {r: {value: 108.5}}, {r: {value: 210.0}}, {r: {value: 52.5}}]}}}
  - name: under a composite
    search: {size: 0, aggs: {m: {composite: {sources: [{t: {terms: {field: tea}}}, {d: {date_histogram: {field: at, calendar_interval: month, order: desc}}}, {u: {terms: {field: tea}}}]}, aggs: {r: {rate: {field: cups, unit: day}}}}}}
    expect: {aggregations: {m: {buckets: [{r: {value: 2.0689655172413794}}, {r: {value: 2.0}}, {r: {value: 0.5}}]}}}
  - name: below another bucket aggregation
    search: {size: 0, aggs: {m: {date_histogram: {field: at, calendar_interval: month, min_doc_count: 2}, aggs: {t: {terms: {field: tea, order: {r: desc}}, aggs: {r: {rate: {field: cups, unit: quarter}}}}}}}}
    expect: {aggregations: {m: {buckets: [{t: {buckets: [{r: {value: 186.0}}]}}, {t: {buckets: [{r: {value: 45.0}}]}}]}}}
  - name: without date buckets
    search: {size: 0, aggs: {m: {rate: {unit: day}}}}
    error: {status: 400, mentions: "[date_histogram]"}
  - name: a daily rate in monthly buckets must be directly under the histogram
    search: {size: 0, aggs: {m: {date_histogram: {field: at, calendar_interval: month}, aggs: {t: {terms: {field: tea}, aggs: {r: {rate: {unit: day}}}}}}}}
    error: {status: 400, mentions: "directly under"}
  - name: a monthly rate in daily buckets is refused
    search: {size: 0, aggs: {m: {date_histogram: {field: at, calendar_interval: day}, aggs: {r: {rate: {unit: month}}}}}}
    error: {status: 400, mentions: "[calendar_interval]"}
  - name: a mode without a field
    search: {size: 0, aggs: {m: {date_histogram: {field: at, calendar_interval: month}, aggs: {r: {rate: {mode: sum}}}}}}
    error: {status: 400, mentions: "[mode]"}
