# ids, prefix, wildcard, regexp, fuzzy, and term in any case.
index:
  settings: {max_regex_length: 40, max_result_window: 10}
  mappings:
    properties:
      code: {type: keyword}
      column: {type: keyword, index: false}
      text: {type: text}
      n: {type: integer}
documents:
  - {code: ab-12, column: ab-12, text: Silver spoon, n: 1}
  - {code: AB-7, column: AB-7, text: sliver of light}
  - {code: "a*é", column: [zz, "a*é"], text: silvery river}
  - {code: cd-120, text: salver}
cases:
  - name: ids
    search: {query: {ids: {values: ["2", 4, "9"]}}}
    matches: [2, 4]
  - name: too many ids
    reckon_only: true
    search: {query: {ids: {values: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]}}}
    error: {status: 400, type: query_shard_exception, mentions: max_result_window}
  - name: prefix
    steps:
      - {search: {query: {prefix: {code: ab}}}, matches: [1]}
      - {search: {query: {prefix: {code: {value: aB, case_insensitive: true}}}}, matches: [1, 2]}
      - {search: {query: {prefix: {text: {value: silv, rewrite: scoring_boolean}}}}, matches: [1, 3]}
      - {search: {query: {prefix: {n: "1"}}}, error: {status: 400, mentions: "[n]"}}
  - name: wildcard
    steps:
      - {search: {query: {wildcard: {code: "*-12*"}}}, matches: [1, 4]}
      - {search: {query: {wildcard: {code: 'a\*?'}}}, matches: [3]}
      - {search: {query: {wildcard: {_index: "$index*"}}}, matches: [1, 2, 3, 4]}
  - name: term in any case
    search: {query: {term: {code: {value: Ab-7, case_insensitive: true}}}}
    matches: [2]
  - name: regexp
    steps:
      - {search: {query: {regexp: {code: "..-<10-200>"}}}, matches: [1, 4]}
      - {search: {query: {regexp: {code: ".*12.*&~(ab.*)"}}}, matches: [4]}
      - {search: {query: {regexp: {code: {value: "ab@", flags: INTERVAL}}}}, matches: []}
      - {search: {query: {regexp: {code: {value: "ab@", case_insensitive: true}}}}, matches: [1, 2]}
      - {search: {query: {regexp: {code: ".*a.{25}"}}}, error: {status: 400}}
      - search: {query: {regexp: {code: aaaaaaaaaabbbbbbbbbbccccccccccdddddddddde}}}
        error: {status: 400, mentions: index.max_regex_length}
  - name: fuzzy
    steps:
      - {search: {query: {fuzzy: {text: {value: silver, fuzziness: 1}}}}, matches: [1, 2, 3, 4]}
      - {search: {query: {fuzzy: {text: {value: silver, fuzziness: 1, transpositions: false}}}}, matches: [1, 3, 4]}
      - {search: {query: {fuzzy: {text: {value: silver, prefix_length: 2}}}}, matches: [1, 3]}
      - {search: {query: {fuzzy: {text: of}}}, matches: [2]}
  - name: the nearest terms are kept
    shards: 1
    search: {query: {fuzzy: {text: {value: silver, max_expansions: 1}}}}
    matches: [1]
  - name: a field that has only doc values
    steps:
      - {search: {query: {prefix: {column: a}}}, matches: [1, 3]}
      - {search: {query: {wildcard: {column: "z?"}}}, matches: [3]}
      - {search: {query: {regexp: {column: "[A-Z]+-7"}}}, matches: [2]}
      - {search: {query: {fuzzy: {column: ab-21}}}, matches: [1]}
