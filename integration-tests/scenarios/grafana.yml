# Requests of the shapes that Grafana's Elasticsearch data source sends.
index:
  mappings:
    properties:
      "@timestamp": {type: date}
      host: {type: keyword}
      load: {type: double}
      message: {type: text}
documents:
  - {"@timestamp": "2024-01-01T00:00:10Z", host: web, load: 1, message: disk full}
  - {"@timestamp": "2024-01-01T00:00:20Z", host: web, load: 3, message: all well}
  - {"@timestamp": "2024-01-01T00:02:10Z", host: db, load: 8, message: disk slow}
cases:
  - name: saving the data source, and listing fields
    steps:
      - request: GET /_cluster/health?wait_for_status=yellow
        expect: {timed_out: false}
      - request: GET /$index/_field_caps?fields=*&ignore_unavailable=true
        expect: {fields: {"@timestamp": {date: {type: date, aggregatable: true}}}}
      - request: GET /$index/_mapping
  - name: a time series for each host
    request: POST /_msearch?max_concurrent_shard_requests=5&ignore_throttled=false
    body:
      - {search_type: query_then_fetch, ignore_unavailable: true, index: [$index]}
      - size: 0
        query:
          bool:
            filter:
              - range: {"@timestamp": {gte: 1704067200000, lte: 1704067379999, format: epoch_millis}}
              - query_string: {analyze_wildcard: true, query: "*"}
        aggs:
          "3":
            terms: {field: host, size: "1", order: {"1": desc}, min_doc_count: "1", missing: none}
            aggs:
              "1": {avg: {field: load}}
              "2":
                date_histogram:
                  field: "@timestamp"
                  fixed_interval: 60000ms
                  min_doc_count: "0"
                  extended_bounds: {min: 1704067200000, max: 1704067379999}
                  format: epoch_millis
                  time_zone: Europe/Berlin
                aggs:
                  "1": {avg: {field: load}}
                  "4": {percentiles: {field: load, percents: ["50"]}}
                  "5": {moving_fn: {buckets_path: "1", window: "2", script: MovingFunctions.max(values)}}
    expect:
      responses:
        - status: 200
          aggregations:
            "3":
              buckets:
                - key: db
                  "2":
                    buckets:
                      - {key: 1704067200000, key_as_string: "1704067200000", doc_count: 0, "1": {value: null}}
                      - {doc_count: 0}
                      - {doc_count: 1, "1": {value: 8.0}, "4": {values: {"50.0": 8.0}}}
  - name: the values of a variable
    request: POST /_msearch
    body:
      - {search_type: query_then_fetch, ignore_unavailable: true, index: $index}
      - size: 0
        query: {bool: {filter: [{range: {"@timestamp": {gte: "1704067200000", format: epoch_millis}}}]}}
        aggs: {"1": {terms: {field: host, size: 500, order: {_key: asc}}}}
    expect: {responses: [{aggregations: {"1": {buckets: [{key: db}, {key: web}]}}}]}
  - name: logs
    request: POST /_msearch
    body:
      - {search_type: query_then_fetch, ignore_unavailable: true, index: $index}
      - size: "500"
        query: {bool: {filter: [{query_string: {analyze_wildcard: true, query: "message:disk AND host:w*"}}]}}
        sort: [{"@timestamp": {order: desc, unmapped_type: boolean}}, {_doc: {order: desc}}]
        fields: [{field: "@timestamp", format: strict_date_optional_time_nanos}]
        script_fields: {}
        highlight:
          fields: {"*": {}}
          pre_tags: ["@HIGHLIGHT@"]
          post_tags: ["@/HIGHLIGHT@"]
          fragment_size: 2147483647
    expect:
      responses:
        - hits:
            hits:
              - _source: {host: web}
                fields: {"@timestamp": ["2024-01-01T00:00:10.000Z"]}
                highlight: {message: ["@HIGHLIGHT@disk@/HIGHLIGHT@ full"]}
