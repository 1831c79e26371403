# Which documents each query matches.
index:
  mappings:
    properties:
      tag: {type: keyword}
      n: {type: integer}
      at: {type: date}
      text: {type: text}
      box: {properties: {depth: {type: double}}}
documents:
  - {tag: red, n: 1, at: "2024-01-01T00:00:00Z", text: The quick fox}
  - {tag: [red, blue], n: [2, 9], at: "2024-01-31T23:30:00Z", text: "Quick, quick dog!"}
  - {tag: blue, n: 3, at: "2024-02-01T00:00:00Z", text: a lazy old brown dog, box: {depth: 0.5}}
  - {tag: Green, n: -4, text: fox}
  - {tag: ""}
  - {}
cases:
  - name: match_all
    search: {query: {match_all: {}}}
    matches: [1, 2, 3, 4, 5, 6]
    expect:
      timed_out: false
      _shards: {total: $shards, successful: $shards, failed: 0}
      hits: {total: {value: 6, relation: eq}, max_score: 1.0}
  - {name: term, search: {query: {term: {tag: red}}}, matches: [1, 2]}
  - {name: term is case-sensitive, search: {query: {term: {tag: {value: green}}}}, matches: []}
  - {name: term with a number as a string, search: {query: {term: {n: "9"}}}, matches: [2]}
  - {name: term on an unmapped field, search: {query: {term: {nothing: 1}}}, matches: []}
  - {name: terms, search: {query: {terms: {n: [3, 9, 100]}}}, matches: [2, 3]}
  - {name: terms with no values, search: {query: {terms: {tag: []}}}, matches: []}
  - {name: range with closed ends, search: {query: {range: {n: {gte: 1, lte: 3}}}}, matches: [1, 2, 3]}
  - {name: range with open ends, search: {query: {range: {n: {gt: 1, lt: 3}}}}, matches: [2]}
  - {name: range between a document's values, search: {query: {range: {n: {gt: 3, lt: 9}}}}, matches: []}
  - {name: range with fractions on whole numbers, search: {query: {range: {n: {gte: 1.5, lte: 2.5}}}}, matches: [2]}
  - {name: range of keywords, search: {query: {range: {tag: {gte: a, lt: c}}}}, matches: [2, 3]}
  - {name: range rounds a date up for lte, search: {query: {range: {at: {lte: "2024-01-15||/M"}}}}, matches: [1, 2]}
  - name: range in a time zone
    search: {query: {range: {at: {gte: 01.02.2024, format: dd.MM.yyyy, time_zone: "+01:00"}}}}
    matches: [2, 3]
  - {name: exists counts an empty string, search: {query: {exists: {field: tag}}}, matches: [1, 2, 3, 4, 5]}
  - {name: exists on text, search: {query: {exists: {field: text}}}, matches: [1, 2, 3, 4]}
  - {name: exists on an object, search: {query: {exists: {field: box}}}, matches: [3]}
  - name: bool with must, filter and must_not
    search: {query: {bool: {must: {exists: {field: n}}, filter: [{range: {n: {gt: 0}}}], must_not: {term: {tag: red}}}}}
    matches: [3]
  - {name: bool with only must_not, search: {query: {bool: {must_not: {exists: {field: n}}}}}, matches: [5, 6]}
  - name: should alone needs one clause
    search: {query: {bool: {should: [{term: {n: 1}}, {term: {n: 3}}]}}}
    matches: [1, 3]
  - name: should beside a filter needs none
    search: {query: {bool: {filter: {term: {tag: blue}}, should: {term: {n: 3}}}}}
    hits: [3, 2]
  - name: minimum_should_match
    search:
      query: {bool: {should: [{term: {tag: red}}, {term: {tag: blue}}, {term: {n: 1}}], minimum_should_match: 2}}
    matches: [1, 2]
  - {name: match analyses its text, search: {query: {match: {text: QUICK fox}}}, matches: [1, 2, 4]}
  - {name: match with and, search: {query: {match: {text: {query: quick fox, operator: and}}}}, matches: [1]}
  - {name: match without words, search: {query: {match: {text: "!"}}}, matches: []}
  - name: match prefers the shorter text
    shards: 1
    search: {query: {match: {text: fox}}}
    hits: [4, 1]
  - name: count
    request: POST /$index/_count
    body: {query: {term: {tag: blue}}}
    expect: {count: 2, _shards: {failed: 0}}
  - name: track_total_hits
    steps:
      - search: {track_total_hits: 2, query: {bool: {must_not: {term: {n: 1}}}}}
        expect: {hits: {total: {value: 2, relation: gte}}}
      - search: {track_total_hits: false}
        expect: {hits: {total: $absent}}
