index:
  mappings:
    dynamic: false
    runtime:
      takings: {type: double, script: "emit(doc['cups'].value * doc['price'].value)"}
      day: {type: keyword, script: "emit(doc['sold'].value.dayOfWeekEnum.getDisplayName(TextStyle.FULL, Locale.ROOT))"}
      till.address: {type: ip}
    properties:
      cups: {type: integer}
      price: {type: double}
      sold: {type: date}
documents:
  - {cups: 2, price: 1.5, sold: "2024-05-06", till: {address: 10.0.0.1}, note: "green 7"}
  - {cups: 5, price: 2.0, sold: "2024-05-07", till.address: 10.0.1.2, note: "mint 3"}
  - {cups: 7, sold: "2024-05-13", till: {address: broken}, note: "mint 4"}
cases:
  - name: in a query, a sort, an aggregation and fields
    search:
      query: {bool: {filter: [{range: {takings: {gt: 1}}}, {exists: {field: price}}]}}
      sort: {takings: desc}
      fields: [takings, day]
      docvalue_fields: [till.address]
      aggs: {days: {terms: {field: day}, aggs: {sum: {sum: {field: takings}}}}}
    expect:
      hits: {hits: [{_id: "2", sort: [10.0], fields: {takings: [10.0], day: [Tuesday], till.address: [10.0.1.2]}}, {_id: "1"}]}
      aggregations: {days: {buckets: [{key: Monday, sum: {value: 3.0}}, {key: Tuesday, sum: {value: 10.0}}]}}
  - name: read from the source
    steps:
      - {search: {query: {term: {till.address: 10.0.0.0/24}}}, matches: ["1"]}
      - {search: {query: {exists: {field: till.address}}}, matches: ["1", "2"]}
  - name: runtime fields of one search can hide a field and read each other
    search:
      runtime_mappings:
        price: {type: double, script: "emit(params._source.price ?: 1)"}
        large: {type: boolean, script: "emit(doc['takings'].value > 5)"}
        due: {type: date, format: yyyy-MM-dd, script: "emit(doc['sold'].value.plusDays(30).toInstant().toEpochMilli())"}
      query: {term: {large: true}}
      sort: {due: desc}
      fields: [due, price, takings]
    expect: {hits: {hits: [{_id: "3", fields: {due: ["2024-06-12"], price: [1.0], takings: [7.0]}}, {_id: "2"}]}}
  - name: points
    search:
      runtime_mappings: {spot: {type: geo_point, script: "emit(doc['cups'].value, 0)"}}
      query: {geo_distance: {distance: 50km, spot: {lat: 5, lon: 0}}}
    matches: ["2"]
  - name: a composite
    search:
      runtime_mappings:
        order:
          type: composite
          script: "def words = params._source.note.splitOnToken(' '); emit(['tea': words[0], 'table': Long.parseLong(words[1])])"
          fields: {tea: {type: keyword}, table: {type: long}}
      query: {match: {order.tea: mint}}
      aggs: {last: {max: {field: order.table}}}
    expect: {hits: {total: {value: 2}}, aggregations: {last: {value: 4.0}}}
  - name: script errors fail the search unless they are set to be ignored
    steps:
      - request: POST /$index/_search?allow_partial_search_results=false
        body: {aggs: {all: {sum: {field: takings}}}}
        error: {status: 400, type: script_exception}
      - search:
          runtime_mappings: {dear: {type: double, script: "emit(doc['price'].value)", on_script_error: continue}}
          aggs: {all: {sum: {field: dear}}}
        expect: {aggregations: {all: {value: 3.5}}}
      - request: POST /$index/_search?allow_partial_search_results=false
        body:
          runtime_mappings: {a: {type: long, script: "emit(doc['b'].value)"}, b: {type: long, script: "emit(doc['a'].value)"}}
          sort: a
        error: {status: 400, mentions: "a > b > a"}
  - name: added dynamically, and removed
    steps:
      - request: PUT /$index-new
        body: {mappings: {dynamic: runtime, dynamic_templates: [{hosts: {match: host, runtime: {type: ip}}}]}}
      - {request: PUT /$index-new/_doc/1?refresh, body: {tea: mint, cups: 2, price: 1.5, host: "::1"}}
      - request: GET /$index-new/_mapping
        expect:
          $index-new:
            mappings:
              properties: $absent
              runtime: {tea: {type: keyword}, cups: {type: long}, price: {type: double}, host: {type: ip}}
      - {request: POST /$index-new/_search, body: {query: {term: {tea: mint}}}, matches: ["1"]}
      - {request: PUT /$index-new/_mapping, body: {runtime: {tea: null}}}
      - {request: POST /$index-new/_search, body: {query: {term: {tea: mint}}}, matches: []}
