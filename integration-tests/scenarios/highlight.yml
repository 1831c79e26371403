# Highlighting, which marks the words that a query matched.
index:
  mappings:
    properties:
      note: {type: text, fields: {stems: {type: text, analyzer: english}}}
      tags: {type: keyword}
      label: {type: text}
      brews: {type: nested, properties: {how: {type: text}}}
documents:
  - note: Green tea is steamed. Oolong rests for hours. Black tea is rolled, and green leaves turn dark.
    tags: [loose leaf, green]
    label: <b>Tea</b> & cake
    brews: [{how: short and hot}, {how: long and cold}]
cases:
  - name: only the fields that the query names are marked
    search: {query: {match: {note: oolong}}, highlight: {fields: {"*": {fragment_size: 30}}}}
    expect: {hits: {hits: [{highlight: {note: [<em>Oolong</em> rests for hours.]}}]}}
  - name: words are marked only where they form the phrase
    search: {query: {match_phrase: {note: green tea}}, highlight: {fields: {note: {fragment_size: 0}}}}
    expect: {hits: {hits: [{highlight: {note: [<em>Green</em> <em>tea</em> is steamed.]}}]}}
  - name: patterns are marked, and exclusions are not
    search:
      query: {bool: {must: [{prefix: {note: oo}}, {fuzzy: {note: stemed}}, {wildcard: {tags: "l*f"}}], must_not: {match_phrase: {note: tea green}}}}
      highlight: {pre_tags: ["["], post_tags: ["]"], fields: [{note: {boundary_scanner: word}}, {tags: {}}]}
    expect: {hits: {hits: [{highlight: {note: ["[steamed]", "[Oolong]"], tags: ["[loose leaf]"]}}]}}
  - name: the html encoder escapes the text and not the tags
    search: {query: {match: {note: tea}}, highlight: {encoder: html, require_field_match: false, fields: {label: {}}}}
    expect: {hits: {hits: [{highlight: {label: ["&lt;b&gt;<em>Tea</em>&lt;&#x2F;b&gt; &amp; cake"]}}]}}
  - name: the best fragment is kept
    search: {query: {match: {note: tea rolled dark}}, highlight: {fields: {note: {fragment_size: 0, number_of_fragments: 1}}}}
    expect: {hits: {hits: [{highlight: {note: ["Black <em>tea</em> is <em>rolled</em>, and green leaves turn <em>dark</em>."]}}]}}
  - name: a field without a match shows its start
    search: {highlight: {fields: {note: {no_match_size: 7}}}}
    expect: {hits: {hits: [{highlight: {note: [Green tea]}}]}}
  - name: matched_fields adds the matches of other fields
    reckon_only: true
    search: {query: {match: {note.stems: resting}}, highlight: {fields: {note: {matched_fields: [note.stems], fragment_size: 0}}}}
    expect: {hits: {hits: [{highlight: {note: [Oolong <em>rests</em> for hours.]}}]}}
  - name: top hits take a query of their own
    search: {aggs: {top: {top_hits: {highlight: {fields: {tags: {highlight_query: {term: {tags: green}}}}}}}}}
    expect: {aggregations: {top: {hits: {hits: [{highlight: {tags: [<em>green</em>]}}]}}}}
  - name: inner hits are marked by their nested query
    search: {query: {nested: {path: brews, query: {match: {brews.how: cold and}}, inner_hits: {size: 1, highlight: {fields: {brews.how: {}}}}}}}
    expect: {hits: {hits: [{inner_hits: {brews: {hits: {hits: [{highlight: {brews.how: [long <em>and</em> <em>cold</em>]}}]}}}}]}}
