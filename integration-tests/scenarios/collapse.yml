# Collapsing, which returns one hit for each value of a field.
index:
  mappings:
    properties:
      tea: {type: keyword}
      town: {type: keyword}
      cups: {type: integer}
      price: {type: float}
      at: {type: date}
      note: {type: text}
      tags: {type: keyword}
      shop: {type: geo_point}
documents:
  - {tea: green, town: Ely, cups: 1, price: 1.1, at: "2024-01-01", note: hot, shop: [0, 1], tags: [a, b]}
  - {tea: black, town: Hull, cups: 2, price: 4.5, at: "2024-01-02", note: iced, shop: [0, 3]}
  - {tea: green, town: Ely, cups: 3, price: 2.5, at: "2024-01-05", note: iced, shop: [[0, 0.5], [0, 9]]}
  - {tea: green, town: York, cups: 4, price: 1.1, at: "2024-01-03", note: hot, shop: [0, 4]}
  - {tea: black, town: Hull, cups: 5, price: 3.5, at: "2024-01-06", note: hot, shop: [0, 2]}
  - {town: Ely, cups: 6, price: 0.5, at: "2024-01-04", note: hot, shop: [0, 5]}
  - {tea: mint, cups: 7, price: 9.5, note: iced}
cases:
  - name: the best hit of each group, with one group for documents without a value
    search: {collapse: {field: tea}, sort: {cups: desc}, aggs: {cups: {sum: {field: cups}}}}
    expect:
      hits:
        total: {value: 7}
        hits:
          - {_id: "7", fields: {tea: [mint]}}
          - {_id: "6", fields: $absent}
          - {_id: "5", fields: {tea: [black]}}
          - {_id: "4", fields: {tea: [green]}}
      aggregations: {cups: {value: 28.0}}
  - name: a later page of groups
    search: {collapse: {field: tea}, sort: cups, from: 1, size: 2}
    hits: ["2", "6"]
  - name: groups of floating-point numbers
    search: {collapse: {field: price, inner_hits: {name: same, sort: cups}}, sort: cups, size: 1}
    expect: {hits: {hits: [{_id: "1", inner_hits: {same: {hits: {hits: [{_id: "1"}, {_id: "4"}]}}}}]}}
  - name: several inner hits, a second level and a count alone
    search:
      sort: cups
      size: 3
      collapse:
        field: tea
        inner_hits:
          - {name: latest, from: 1, size: 1, sort: {at: desc}}
          - {name: towns, sort: {cups: desc}, collapse: {field: town}}
          - {name: count, size: 0}
    expect:
      hits:
        hits:
          - inner_hits:
              latest: {hits: {total: {value: 3}, hits: [{_id: "4"}]}}
              towns: {hits: {hits: [{_id: "4", fields: {town: [York]}}, {_id: "3", fields: {town: [Ely]}}]}}
              count: {hits: {total: {value: 3}, hits: []}}
          - inner_hits: {latest: {hits: {hits: [{_id: "2"}]}}, towns: {hits: {hits: [{_id: "5"}]}}}
          - inner_hits: {latest: {hits: {total: {value: 1}, hits: []}}, towns: {hits: {hits: [{_id: "6"}]}}}
  - name: all inner hits take one round
    reckon_only: true
    search: {profile: true, collapse: {field: tea, inner_hits: [{name: a}, {name: b}]}}
    expect: {profile: {rounds: 3}}
  - name: inner hits pass the post filter
    search: {post_filter: {term: {town: York}}, collapse: {field: tea, inner_hits: {name: all}}}
    expect: {hits: {hits: [{_id: "4", inner_hits: {all: {hits: {total: {value: 1}}}}}]}}
  - name: search_after on the field
    search: {collapse: {field: tea}, sort: tea, search_after: [black]}
    expect: {hits: {hits: [{sort: [green]}, {sort: [mint]}, {sort: [null]}]}}
  - name: the number of groups
    reckon_only: true
    steps:
      - search: {collapse: {field: tea, count_groups: true}, sort: cups, size: 1}
        expect: {hits: {total: {value: 7}, total_groups: 4, hits: [{_id: "1"}]}}
      - search: {collapse: {field: price, count_groups: true}, size: 0}
        expect: {hits: {total_groups: 6, hits: []}}
      - search: {collapse: {field: tea, count_groups: true}, post_filter: {term: {town: Ely}}}
        expect: {hits: {total_groups: 2}}
      - search: {collapse: {field: tea, count_groups: true, sort: cups}, query: {term: {town: Bath}}}
        expect: {hits: {total_groups: 0, hits: []}}
      - search: {collapse: {field: tea, count_groups: false}}
        expect: {hits: {total_groups: $absent}}
  - name: one sort picks the group heads, and another orders them
    reckon_only: true
    search: {collapse: {field: tea, sort: {cups: desc}, inner_hits: {name: all, size: 0}}, sort: {price: desc}, from: 1}
    expect:
      hits:
        hits:
          - {_id: "5", sort: [3.5], fields: {tea: [black]}, inner_hits: {all: {hits: {total: {value: 2}}}}}
          - {_id: "4", sort: [1.1], fields: {tea: [green]}, inner_hits: {all: {hits: {total: {value: 3}}}}}
          - {_id: "6", sort: [0.5], fields: $absent}
  - name: the search's sort breaks a tie for the group head
    reckon_only: true
    search: {collapse: {field: tea, sort: price}, sort: {cups: desc}}
    hits: ["7", "6", "5", "4"]
  - name: group heads in order of relevance
    reckon_only: true
    search:
      query: {function_score: {field_value_factor: {field: cups}}}
      collapse: {field: tea, sort: cups}
    expect: {hits: {max_score: 7.0, hits: [{_id: "7"}, {_id: "6"}, {_id: "2", _score: 2.0}, {_id: "1"}]}}
  - name: a group that was on an earlier page does not come again
    reckon_only: true
    steps:
      - {search: {collapse: {field: tea}, sort: cups, search_after: [1]}, hits: ["2", "6", "7"]}
      - {search: {collapse: {field: tea}, sort: [price, tea], search_after: [1.1, green]}, hits: ["5", "7"]}
  - name: what cannot be collapsed
    reckon_only: true
    steps:
      - {search: {collapse: {field: note}}, error: {status: 400, mentions: "[note]"}}
      - {search: {collapse: {field: absent, count_groups: true}, size: 0}, error: {status: 400, mentions: "[absent]"}}
      - {search: {collapse: {field: tea, sort: absent}}, error: {status: 400, mentions: "[absent]"}}
      - {search: {collapse: {field: tea, sort: _shard_doc}}, error: {status: 400, mentions: "[pit]"}}
      - search: {collapse: {field: tea, sort: cups}, rescore: {query: {rescore_query: {match_all: {}}}}}
        error: {status: 400, mentions: "[rescore]"}
      - {search: {collapse: {field: absent}}, error: {status: 400, mentions: "[absent]"}}
      - {search: {query: {term: {cups: 2}}, collapse: {field: tags}}, hits: ["2"]}
      - request: POST /$index/_search?allow_partial_search_results=false
        body: {collapse: {field: tags}}
        error: {status: 400, mentions: several values}
      - {search: {collapse: {field: tea, inner_hits: {size: 1}}}, error: {status: 400, mentions: "[name]"}}
