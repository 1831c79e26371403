# The match family of queries, query_string and simple_query_string.
index:
  mappings:
    properties:
      title: {type: text, fields: {exact: {type: text, analyzer: whitespace}}}
      body: {type: text, analyzer: stop}
      tag: {type: keyword}
      n: {type: integer}
      at: {type: date}
documents:
  - {title: Green tea leaves, body: the kettle is on the stove, tag: hot, n: 1, at: "2024-03-01"}
  - {title: tea green, body: cold brew, tag: cold drink, n: 5}
  - {title: green mint tea, body: kettle stove, n: 10}
  - {title: [black, tea tea], body: green kettle}
cases:
  - name: match
    steps:
      - {search: {query: {match: {title: {query: gren mnit, fuzziness: AUTO, operator: and}}}}, matches: [3]}
      - {search: {query: {match: {title: {query: Green, analyzer: whitespace}}}}, matches: []}
      - {search: {query: {match: {body: {query: the, zero_terms_query: all}}}}, matches: [1, 2, 3, 4]}
      - {search: {query: {match: {title: {query: a, analyzer: nope}}}}, error: {status: 400, mentions: nope}}
  - name: phrases
    steps:
      - {search: {query: {match_phrase: {title: green tea}}}, matches: [1]}
      - {search: {query: {match_phrase: {title: {query: green tea, slop: 1}}}}, matches: [1, 3]}
      - {search: {query: {match_phrase: {title: {query: green tea, slop: 2}}}}, matches: [1, 2, 3]}
      - {search: {query: {match_phrase: {title: {query: tea tea, slop: 3}}}}, matches: [4]}
      - {search: {query: {match_phrase: {title: black tea}}}, matches: []}
      - {search: {query: {match_phrase: {body: kettle is in a stove}}}, matches: [1]}
  - name: prefixes
    steps:
      - {search: {query: {match_phrase_prefix: {title: green t}}}, matches: [1]}
      - {search: {query: {match_phrase_prefix: {title: mi}}}, matches: [3]}
      - {search: {query: {match_bool_prefix: {title: {query: tea gr, operator: and}}}}, matches: [1, 2, 3]}
  - name: multi_match
    steps:
      - {search: {query: {multi_match: {query: green, fields: ["t*e^2", body]}}}, matches: [1, 2, 3, 4]}
      - {search: {query: {multi_match: {query: black kettle, fields: [title, body], operator: and}}}, matches: []}
      - search: {query: {multi_match: {query: black kettle, fields: [title, body], operator: and, type: cross_fields, analyzer: standard}}}
        matches: [4]
      - {search: {query: {multi_match: {query: hot}}}, matches: [1]}
      - {search: {query: {multi_match: {query: hot, fields: [tag, n]}}}, error: {status: 400}}
      - {search: {query: {multi_match: {query: hot, fields: [tag, n], lenient: true}}}, matches: [1]}
  - name: the default fields of an index
    steps:
      - {request: PUT /$index-own, body: {settings: {query.default_field: [a]}}}
      - {request: PUT /$index-own/_doc/1, body: {a: x, b: y}}
      - {request: "PUT /$index-own/_doc/2?refresh", body: {a: y, b: x}}
      - {request: POST /$index-own/_refresh}
      - {request: "GET /$index-own/_search?q=x", matches: [1]}
  - name: query_string
    steps:
      - {search: {query: {query_string: {query: 'title:(mint OR black) AND NOT body:green'}}}, matches: [3]}
      - {search: {query: {query_string: {query: '+tea -"green tea"~1', default_field: title}}}, matches: [2, 4]}
      - {search: {query: {query_string: {query: 'n:[1 TO 10} n:>=10'}}}, matches: [1, 2, 3]}
      - {search: {query: {query_string: {query: 'at:[2024-02-01 TO *] OR tag:cold\ drink'}}}, matches: [1, 2]}
      - {search: {query: {query_string: {query: 'title:LEA* title:/m.nt/ title:blakc~'}}}, matches: [1, 3, 4]}
      - {search: {query: {query_string: {query: '_exists_:tag AND n:*'}}}, matches: [1, 2]}
      - {search: {query: {query_string: {query: 'the AND brew', default_field: body}}}, matches: [2]}
      - {search: {query: {query_string: {query: 'cold drink', default_field: tag}}}, matches: [2]}
      - {search: {query: {query_string: {query: 'green mint leaves', fields: [title], minimum_should_match: 2}}}, matches: [1, 3]}
      - {search: {query: {query_string: {query: '"Green"', fields: [title], quote_field_suffix: .exact}}}, matches: [1]}
      - {search: {query: {query_string: {query: '*'}}}, matches: [1, 2, 3, 4]}
      - {search: {query: {query_string: {query: '*ea', allow_leading_wildcard: false}}}, error: {status: 400}}
  - name: an error in a query string names its position
    reckon_only: true
    search: {query: {query_string: {query: 'tea AND "green'}}}
    error: {status: 400, mentions: character 9}
  - name: simple_query_string
    steps:
      - {search: {query: {simple_query_string: {query: 'mint | black + tea', fields: [title]}}}, matches: [3, 4]}
      - {search: {query: {simple_query_string: {query: 'tea -gre*', fields: [title], default_operator: and}}}, matches: [4]}
      - {search: {query: {simple_query_string: {query: '"green tea"~1 blck~1', fields: [title]}}}, matches: [1, 3, 4]}
      - {search: {query: {simple_query_string: {query: '((mint " +', fields: [title]}}}, matches: [3]}
      - {search: {query: {simple_query_string: {query: '-mint', fields: [title], flags: OR|AND}}}, matches: [3]}
  - name: a query in the URL
    steps:
      - {request: "GET /$index/_search?q=green+mint&df=title&default_operator=AND", matches: [3]}
      - {request: "GET /$index/_count?q=n:many&lenient=true", expect: {count: 0}}
      - {request: "GET /$index/_count?q=kettle", expect: {count: 3}}
      - {request: "GET /$index/_search?df=title", error: {status: 400}}
