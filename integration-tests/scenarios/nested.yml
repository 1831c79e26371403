index:
  mappings:
    properties:
      town: {type: keyword}
      all_teas: {type: keyword}
      pots:
        type: nested
        properties:
          tea: {type: keyword, copy_to: all_teas}
          price: {type: long}
          cups: {type: nested, properties: {ml: {type: long}}}
documents:
  - town: Leeds
    pots:
      - {tea: green, price: 3, cups: [{ml: 100}, {ml: 150}]}
      - {tea: mint, price: 8, cups: [{ml: 200}]}
  - town: York
    pots:
      - {tea: green, price: 9}
      - null
      - {tea: green, price: 1, cups: [{ml: 50}, {ml: 300}]}
  - {town: Leeds, pots: {tea: black, price: 5}}
  - {town: Bath}
cases:
  - name: nested documents are not counted or found
    steps:
      - {search: {}, matches: [1, 2, 3, 4]}
      - {search: {query: {term: {pots.tea: green}}}, matches: []}
      - {search: {query: {bool: {must_not: {exists: {field: town}}}}}, matches: []}
      - {request: GET /$index/_count, expect: {count: 4}}
      - {request: GET /$index/_doc/3?realtime=false, expect: {_source: {town: Leeds}}}
  - name: the _cat tables count only root documents
    reckon_only: true
    request: GET /_cat/indices/$index?format=json&h=dc,dd
    expect: [{dc: "4", dd: "0"}]
  - name: a value is copied to the root
    search: {query: {term: {all_teas: mint}}}
    matches: [1]
  - name: one object has to match the whole query
    search: {query: {nested: {path: pots, query: {bool: {filter: [{term: {pots.tea: green}}, {range: {pots.price: {gt: 5}}}]}}}}}
    matches: [2]
  - name: scores are combined
    steps:
      - search: {query: {nested: {path: pots, score_mode: sum, query: {match_all: {boost: 2}}}}, sort: [_score, town]}
        expect: {hits: {hits: [{_id: "1", _score: 4.0}, {_id: "2", _score: 4.0}, {_id: "3", _score: 2.0}]}}
      - search: {query: {nested: {path: pots, score_mode: none, query: {match_all: {}}}}}
        expect: {hits: {max_score: 0.0}}
  - name: a path has to be nested
    steps:
      - {search: {query: {nested: {path: town, query: {match_all: {}}}}}, error: {status: 400, mentions: "[town]"}}
      - {search: {query: {nested: {path: jugs, ignore_unmapped: true, query: {match_all: {}}}}}, matches: []}
  - name: inner hits at two levels
    search:
      query:
        nested:
          path: pots
          inner_hits: {_source: [pots.price]}
          query: {nested: {path: pots.cups, query: {range: {pots.cups.ml: {gt: 250}}}, inner_hits: {name: big}}}
    expect:
      hits:
        hits:
          - _id: "2"
            inner_hits:
              pots:
                hits:
                  total: {value: 1}
                  hits:
                    - _nested: {$exactly: {field: pots, offset: 1}}
                      _source: {$exactly: {price: 1}}
                      inner_hits:
                        big: {hits: {hits: [{_id: "2", _nested: {field: pots, offset: 1, _nested: {field: cups, offset: 1}}, _source: {ml: 300}}]}}
  - name: inner hits are sorted and paged
    search:
      sort: town
      query: {nested: {path: pots.cups, query: {match_all: {}}, inner_hits: {name: c, from: 1, size: 1, sort: {pots.cups.ml: desc}}}}
    expect:
      hits:
        hits:
          - inner_hits: {c: {hits: {total: {value: 3}, hits: [{sort: [150]}]}}}
          - inner_hits: {c: {hits: {total: {value: 2}, hits: [{sort: [50]}]}}}
  - name: inner hits are only counted
    search: {query: {nested: {path: pots, query: {term: {pots.tea: black}}, inner_hits: {size: 0}}}}
    expect: {hits: {hits: [{inner_hits: {pots: {hits: {total: {value: 1}, hits: []}}}}]}}
  - name: sorts
    steps:
      - {search: {sort: {pots.price: {nested: {path: pots}}}}, hits: [2, 1, 3, 4]}
      - {search: {sort: {pots.price: {nested: {path: pots, max_children: 1}}}}, hits: [1, 3, 2, 4]}
      - search:
          size: 2
          sort: {pots.cups.ml: {order: desc, mode: sum, nested: {path: pots, filter: {term: {pots.tea: green}}, nested: {path: pots.cups}}}}
        expect: {hits: {hits: [{_id: "2", sort: [350]}, {_id: "1", sort: [250]}]}}
      - {search: {sort: pots.price}, error: {status: 400, mentions: "[nested]"}}
  - name: nested and reverse_nested, with an order through both
    search:
      size: 0
      aggs:
        pots:
          nested: {path: pots}
          aggs:
            teas:
              terms: {field: pots.tea, size: 2, order: {"cups>ml": desc}}
              aggs:
                cups: {nested: {path: pots.cups}, aggs: {ml: {sum: {field: pots.cups.ml}}, back: {reverse_nested: {path: pots}}}}
                shops: {reverse_nested: {}, aggs: {towns: {terms: {field: town}}}}
    expect:
      aggregations:
        pots:
          doc_count: 5
          teas:
            buckets:
              - key: green
                doc_count: 3
                cups: {doc_count: 4, ml: {value: 600.0}, back: {doc_count: 2}}
                shops: {doc_count: 2, towns: {buckets: [{key: Leeds, doc_count: 1}, {key: York, doc_count: 1}]}}
              - {key: mint, cups: {doc_count: 1}, shops: {doc_count: 1}}
  - name: empty buckets of a nested field
    search: {query: {term: {town: York}}, aggs: {p: {nested: {path: pots}, aggs: {t: {terms: {field: pots.tea, min_doc_count: 0}}}}}}
    expect: {aggregations: {p: {t: {buckets: [{key: green, doc_count: 2}, {key: black, doc_count: 0}, {key: mint, doc_count: 0}]}}}}
  - name: a nested hit has its root's score
    search: {query: {match_all: {boost: 3}}, aggs: {p: {nested: {path: pots}, aggs: {top: {top_hits: {size: 1}}}}}}
    expect: {aggregations: {p: {top: {hits: {total: {value: 5}, max_score: 3.0}}}}}
  - name: global has every root, with a score of 1
    search:
      query: {term: {town: {value: Bath, boost: 7}}}
      aggs: {all: {global: {}, aggs: {towns: {terms: {field: town, size: 1}, aggs: {top: {top_hits: {}}}}}}}
    expect: {aggregations: {all: {doc_count: 4, towns: {buckets: [{key: Leeds, top: {hits: {max_score: 1.0, total: {value: 2}}}}]}}}}
  - name: misplaced aggregations
    steps:
      - {search: {aggs: {up: {reverse_nested: {}}}}, error: {status: 400, mentions: "[up]"}}
      - {search: {aggs: {t: {terms: {field: town}, aggs: {all: {global: {}}}}}}, error: {status: 400, mentions: "[all]"}}
  - name: nested documents stay with their parent through updates, deletes and merges
    steps:
      - {request: PUT /$index-w, body: {mappings: {properties: {a: {type: nested}}}}}
      - {request: PUT /$index-w/_doc/1?refresh, body: {a: [{n: 1}, {n: 2}]}}
      - {request: PUT /$index-w/_doc/2, body: {a: [{n: 10}]}}
      - {request: PUT /$index-w/_doc/3?refresh, body: {a.n: 100}}
      - {request: POST /$index-w/_update/1, body: {doc: {a: [{n: 4}]}}}
      - {request: DELETE /$index-w/_doc/2?refresh}
      - {request: POST /$index-w/_forcemerge?max_num_segments=1}
      - request: POST /$index-w/_search
        body: {aggs: {a: {nested: {path: a}, aggs: {top: {top_hits: {sort: a.n}}}}}}
        expect: {aggregations: {a: {doc_count: 2, top: {hits: {hits: [{_id: "1", _source: {n: 4}}, {_id: "3", _source: {n: 100}}]}}}}}
  - name: values are included in the root once
    steps:
      - request: PUT /$index-i
        body: {mappings: {properties: {a: {type: nested, include_in_parent: true, properties: {b: {type: nested, include_in_parent: true, include_in_root: true}}}}}}
      - {request: PUT /$index-i/_doc/1?refresh, body: {a: [{b: [{n: 1}, {n: 2}]}]}}
      - {request: POST /$index-i/_search, body: {aggs: {n: {sum: {field: a.b.n}}}}, expect: {aggregations: {n: {value: 3.0}}}}
  - name: limits
    steps:
      - request: PUT /$index-l
        body: {settings: {mapping.nested_fields.limit: 1, mapping.nested_objects.limit: 2}, mappings: {properties: {a: {type: nested}, o: {type: object}}}}
      - {request: PUT /$index-l/_doc/1, body: {a: [{}, {}, {}]}, error: {status: 400, mentions: nested_objects}}
      - {request: PUT /$index-l/_mapping, body: {properties: {b: {type: nested}}}, error: {status: 400, mentions: nested}}
      - {request: PUT /$index-l/_mapping, body: {properties: {o: {type: nested}}}, error: {status: 400, mentions: "[o]"}}
