# The output formats of _export, and the requests that it refuses.
index:
  mappings:
    properties:
      tea: {type: keyword}
      town: {type: keyword}
      cups: {type: integer}
documents:
  - {tea: green, town: Ely, cups: 1}
  - {tea: green, town: Hull, cups: 3}
  - {tea: "a, \"b\"\nc", town: Ely}
cases:
  - name: CSV quotes keys and has a column for each number
    reckon_only: true
    request: POST /$index/_export?format=csv
    body:
      aggs:
        g:
          terms: {field: tea}
          aggs: {mean: {avg: {field: cups}}, hull: {filter: {term: {town: Hull}}, aggs: {n: {stats: {field: cups}}}}}
    expect: |
      tea,doc_count,mean,hull.doc_count,hull.n.count,hull.n.min,hull.n.max,hull.n.avg,hull.n.sum
      "a, ""b""
      c",1,,0,0,,,,0.0
      green,2,2.0,1,1,3.0,3.0,3.0,3.0
  - name: CSV has a column for each part of a key
    reckon_only: true
    request: POST /$index/_export?format=csv
    body: {aggs: {g: {multi_terms: {terms: [{field: town}, {field: cups}]}}}}
    expect: "town,cups,doc_count\nEly,1,1\nHull,3,1\n"
  - name: a runtime field can be the key
    reckon_only: true
    request: POST /$index/_export?format=csv
    body:
      runtime_mappings: {letters: {type: long, script: "emit(doc['town'].value.length())"}}
      aggs: {g: {terms: {field: letters}}}
    expect: "letters,doc_count\n3,2\n4,1\n"
  - name: CSV holds inner buckets as JSON
    reckon_only: true
    request: POST /$index/_export?format=csv
    body: {aggs: {g: {terms: {field: cups}, aggs: {t: {terms: {field: town}}}}}}
    expect: {$contains: '""buckets"":[{""key"":""Hull"",""doc_count"":1}]}"'}
  - name: NDJSON has a line for each bucket
    reckon_only: true
    request: POST /$index/_export
    body:
      query: {term: {tea: green}}
      aggs: {g: {composite: {sources: [{t: {terms: {field: tea}}}]}, aggs: {top: {top_hits: {size: 1, sort: {cups: desc}}}}}}
    expect: {key: {t: green}, doc_count: 2, top: {hits: {hits: [{_id: "2", _source: {town: Hull}}]}}}
  - name: a multi-line source is exported as one line
    reckon_only: true
    steps:
      - {request: PUT /$index-tall/_doc/1?refresh=true, body: "{\n\"n\": 1\n}"}
      - {request: PUT /$index-tall/_doc/2?refresh=true, body: {n: 2}}
      - request: POST /$index-tall/_export
        body: {aggs: {g: {terms: {field: n}, aggs: {top: {top_hits: {}}}}}}
        expect: {$contains: '"_source":{"n":1}'}
  - name: pipelines get columns, unless they look across the groups
    reckon_only: true
    steps:
      - request: POST /$index-piped/_bulk?refresh=true
        body: [{index: {}}, {shelf: 1, jars: 4}, {index: {}}, {shelf: 2}]
      - request: POST /$index-piped/_export?format=csv
        body:
          aggs:
            g:
              terms: {field: shelf}
              aggs:
                most: {max: {field: jars}}
                all: {filter: {match_all: {}}, aggs: {s: {terms: {field: shelf}}, n: {sum_bucket: {buckets_path: s>_count}}}}
                half: {bucket_script: {buckets_path: most, script: _value / 2}}
                twice: {bucket_script: {buckets_path: _count, script: _value * 2}}
        expect: {$contains: "all.n,half,twice\n"}
      - request: POST /$index-piped/_export?format=csv
        body:
          aggs:
            g:
              terms: {field: shelf}
              aggs:
                most: {max: {field: jars}}
                half: {bucket_script: {buckets_path: most, script: _value / 2}}
                twice: {bucket_script: {buckets_path: _count, script: _value * 2}}
        expect: "shelf,doc_count,most,half,twice\n1,1,4.0,2.0,2.0\n2,1,,,2.0\n"
      - request: POST /$index-piped/_export
        body: {aggs: {g: {terms: {field: shelf}, aggs: {page: {bucket_sort: {size: 1}}}}}}
        error: {status: 400, mentions: "[page]"}
      - request: POST /$index-piped/_export
        body: {aggs: {g: {terms: {field: shelf}, aggs: {share: {normalize: {buckets_path: _count, method: mean}}}}}}
        error: {status: 400, mentions: "[share]"}
  - name: no groups
    reckon_only: true
    steps:
      - {request: POST /$index/_export, body: &none {aggs: {g: {terms: {field: county}}}}, expect: ""}
      - {request: POST /$index/_export?format=csv, body: *none, expect: "county,doc_count\n"}
      - {request: POST /$index-no*/_export, body: *none, expect: ""}
  - name: invalid requests are refused
    reckon_only: true
    steps:
      - {request: POST /$index/_export, body: {}, error: {status: 400, mentions: exactly one}}
      - {request: POST /$index/_export, body: {aggs: {g: {sum: {field: cups}}}}, error: {status: 400, mentions: exactly one}}
      - {request: POST /$index/_export, body: {aggs: {g: {terms: {field: tea, size: 5}}}}, error: {status: 400, mentions: "[size]"}}
      - {request: POST /$index/_export, body: {aggs: {g: {terms: {field: tea, order: {_count: asc}}}}}, error: {status: 400, mentions: "[order]"}}
      - {request: POST /$index/_export, body: {sort: cups}, error: {status: 400, mentions: sort}}
      - {request: POST /$index/_export?format=xml, body: *none, error: {status: 400, mentions: format}}
      - {request: POST /$index/_export?idle_timeout=1h, body: *none, error: {status: 400, mentions: idle_timeout}}
      - {request: POST /$index-no/_export, body: *none, error: {status: 404}}
