# Analyzers, normalizers and _analyze.
index:
  settings:
    analysis:
      tokenizer: {starts: {type: edge_ngram, min_gram: 2, max_gram: 5, token_chars: [letter]}}
      analyzer: {starts: {tokenizer: starts, filter: [lowercase]}}
      normalizer: {plain: {filter: [trim, lowercase, asciifolding]}}
  mappings:
    properties:
      name: {type: text, analyzer: starts, search_analyzer: standard}
      note: {type: text, analyzer: english}
      origin: {type: keyword, normalizer: plain}
documents:
  - {name: Golden Monkey, note: The grower's leaves are rolled, origin: " São Miguel"}
  - {name: Moonlight, note: Dried in the open, origin: SAO MIGUEL}
cases:
  - {name: a field is searched with its search analyzer, search: {query: {match: {name: MON}}}, hits: ["1"]}
  - {name: english matches stems, search: {query: {match: {note: {query: growers rolling, operator: and}}}}, hits: ["1"]}
  - name: a normalizer applies to values and to queries
    search:
      query: {bool: {filter: [{term: {origin: SÃO miguel}}, {terms: {origin: [Sao Miguel]}}, {range: {origin: {lt: T}}}]}}
      aggs: {origins: {terms: {field: origin}}}
    expect: {aggregations: {origins: {buckets: [{key: sao miguel, doc_count: 2}]}}}
  - name: tokens have offsets in UTF-16 units, types and positions
    request: POST /$index/_analyze
    body: {field: note, text: [Élan of 12, teas]}
    expect:
      tokens:
        - {token: élan, start_offset: 0, end_offset: 4, type: <ALPHANUM>, position: 0}
        - {token: "12", start_offset: 8, end_offset: 10, type: <NUM>, position: 2}
        - {token: tea, start_offset: 11, end_offset: 15, position: 3}
  - name: the stemmer is Porter's
    request: POST /_analyze
    body: {tokenizer: whitespace, filter: [stemmer], text: ponies agreed hopping filing relational adoption controlling us}
    expect: {tokens: [{token: poni}, {token: agre}, {token: hop}, {token: file}, {token: relat}, {token: adopt}, {token: control}, {token: us}]}
  - name: shingles fill the gaps of stop words
    request: POST /_analyze
    body: {tokenizer: letter, filter: [stop, shingle, uppercase], text: cup of tea}
    expect: {tokens: [{token: CUP}, {token: CUP _, type: shingle}, {token: _ TEA, position: 1}, {token: TEA, position: 2}]}
  - name: a path gives its ancestors
    request: POST /_analyze
    body: {tokenizer: {type: path_hierarchy, delimiter: "-", replacement: /, skip: 1}, text: tea-black-assam}
    expect: {tokens: [{token: /black}, {token: /black/assam}]}
  - name: character filters keep the original offsets
    request: POST /_analyze
    body:
      char_filter:
        - html_strip
        - {type: mapping, mappings: ["& => and"]}
        - {type: pattern_replace, pattern: '(\d)-(\d)', replacement: $1_$2}
      tokenizer: pattern
      text: <p>milk &amp; 1-2
    expect: {tokens: [{token: milk, start_offset: 3}, {token: and, start_offset: 8, end_offset: 13}, {token: "1_2", end_offset: 17}]}
  - name: explain shows each step
    request: POST /_analyze
    body: {tokenizer: keyword, filter: [ngram, {type: length, min: 2}], text: ab, explain: true}
    expect:
      detail:
        tokenizer: {name: keyword, tokens: [{token: ab}]}
        tokenfilters: [{tokens: [{token: a}, {token: ab}, {token: b}]}, {tokens: [{token: ab}]}]
  - name: bad definitions are refused
    reckon_only: true
    steps:
      - request: PUT /$index/_mapping
        body: {properties: {more: {type: text, analyzer: englsh}}}
        error: {status: 400, type: mapper_parsing_exception, mentions: "did you mean [english]"}
      - request: PUT /$index-bad
        body: {settings: {analysis: {filter: {wide: {type: ngram, max_gram: 5}}}}}
        error: {status: 400, mentions: index.max_ngram_diff}
      - request: PUT /$index-bad
        body: {settings: {analysis: {normalizer: {stems: {filter: stemmer}}}}}
        error: {status: 400, mentions: "[stems]"}
      - request: PUT /$index/_settings
        body: {analysis: {analyzer: {starts: {tokenizer: keyword}}}}
        error: {status: 400, mentions: only when an index is created}
