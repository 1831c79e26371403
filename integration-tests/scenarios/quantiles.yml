# percentiles, percentile_ranks, median_absolute_deviation and boxplot.
index:
  mappings:
    properties:
      tea: {type: keyword}
      wait: {type: integer}
      price: {type: double}
      change: {type: integer}
      sold: {type: date}
documents:
  - {tea: green, wait: 10, price: 0.3, sold: "2025-01-01", change: -1}
  - {tea: green, wait: 20, price: 7.7, sold: "2025-01-03"}
  - {tea: green, wait: [30, 40], price: 51}
  - {tea: black, wait: 500, price: 1000.5}
  - {tea: mint}
cases:
  - name: few values are interpolated exactly
    reckon_only: true
    search: {size: 0, aggs: {p: {percentiles: {field: wait, percents: [100, 0, 12.5, 50, 50]}}}}
    expect: {aggregations: {p: {$exactly: {values: {"0.0": 10.0, "12.5": 15.0, "50.0": 30.0, "100.0": 500.0}}}}}
  - name: percentiles as a list with formatted values
    reckon_only: true
    search: {size: 0, aggs: {p: {percentiles: {field: sold, percents: 50, keyed: false, format: yyyy-MM-dd}}}}
    expect: {aggregations: {p: {values: [{key: 50.0, value_as_string: "2025-01-02"}]}}}
  - name: values from missing and from scripts
    reckon_only: true
    search:
      size: 0
      aggs:
        m: {percentiles: {field: wait, missing: 0, percents: [50]}}
        s: {percentiles: {field: wait, script: "_value * 2", percents: [50]}}
    expect: {aggregations: {m: {values: {"50.0": 25.0}}, s: {values: {"50.0": 60.0}}}}
  - name: an unmapped field has no percentiles
    reckon_only: true
    search:
      size: 0
      aggs:
        p: {percentiles: {field: age, percents: [50]}}
        r: {percentile_ranks: {field: age, values: [1]}}
        d: {median_absolute_deviation: {field: age}}
        b: {boxplot: {field: age}}
    expect: {aggregations: {p: {values: {"50.0": null}}, r: {values: {"1.0": null}}, d: {value: null}, b: {q2: NaN, min: Infinity, max: -Infinity}}}
  - name: ranks
    reckon_only: true
    search: {size: 0, aggs: {r: {percentile_ranks: {field: wait, values: [5, 10, 25, 30, 600]}}}}
    expect: {aggregations: {r: {values: {"5.0": 0.0, "10.0": 10.0, "25.0": 40.0, "30.0": 50.0, "600.0": 100.0}}}}
  - name: hdr returns the upper end of a bin
    request: POST /$index/_search?typed_keys=true
    body:
      size: 0
      aggs:
        p: {percentiles: {field: price, percents: [0, 50, 60, 100], hdr: {}}}
        coarse: {percentiles: {field: price, percents: [60], hdr: {number_of_significant_value_digits: 0}}}
        r: {percentile_ranks: {field: price, values: [7.699, 51], hdr: {}}}
    expect:
      aggregations:
        hdr_percentiles#p: {values: {"0.0": 0.2998046875, "50.0": 7.702880859375, "60.0": 51.031005859375, "100.0": 1000.999755859375}}
        hdr_percentiles#coarse: {values: {"60.0": 63.75}}
        hdr_percentile_ranks#r: {values: {"7.699": 25.0, "51.0": 75.0}}
  - name: hdr refuses a negative value
    shards: 1
    reckon_only: true
    search: {size: 0, aggs: {p: {percentiles: {field: change, hdr: {}}}}}
    error: {status: 400, mentions: negative}
  - name: an outlier moves neither the deviation nor the whiskers
    reckon_only: true
    search: {size: 0, aggs: {d: {median_absolute_deviation: {field: wait}}, b: {boxplot: {field: wait}}}}
    expect: {aggregations: {d: {value: 10.0}, b: {min: 10.0, max: 500.0, q1: 20.0, q2: 30.0, q3: 40.0, lower: 10.0, upper: 40.0}}}
  - name: its value can order a ranking
    reckon_only: true
    search:
      size: 0
      aggs:
        byP: {terms: {field: tea, order: {p.99.9: desc}}, aggs: {p: {percentiles: {field: wait, percents: [99.9]}}}}
        byB: {terms: {field: tea, size: 1, order: {b.q2: asc}}, aggs: {b: {boxplot: {field: wait}}}}
    expect: {aggregations: {byP: {buckets: [{key: black}, {key: green}, {key: mint}]}, byB: {buckets: [{key: green, b: {q2: 25.0}}]}}}
  - name: a path reads any percentile
    reckon_only: true
    search:
      size: 0
      aggs:
        t:
          terms: {field: tea}
          aggs:
            p: {percentiles: {field: wait, percents: [50]}}
            s: {bucket_selector: {buckets_path: {listed: "p[50]", other: p.100}, script: "params.listed == 25 && params.other == 40"}}
    expect: {aggregations: {t: {buckets: [{key: green}]}}}
  - name: bad options
    reckon_only: true
    steps:
      - {search: {aggs: {p: {percentiles: {field: wait, percents: [101]}}}}, error: {status: 400, mentions: "[percents]"}}
      - {search: {aggs: {p: {percentiles: {field: wait, percents: null}}}}, error: {status: 400, mentions: "[percents]"}}
      - {search: {aggs: {p: {percentiles: {field: wait, hdr: {}, tdigest: {}}}}}, error: {status: 400, mentions: not both}}
      - {search: {aggs: {p: {percentile_ranks: {field: wait}}}}, error: {status: 400, mentions: "[values]"}}
      - {search: {aggs: {p: {boxplot: {field: wait, compression: -1}}}}, error: {status: 400, mentions: "[compression]"}}
      - {search: {aggs: {p: {boxplot: {field: tea}}}}, error: {status: 400, mentions: needs numbers}}
