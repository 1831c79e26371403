index:
  mappings: {properties: {tea: {type: keyword}, likes: {type: keyword}}}
documents:
  - {tea: green, likes: [mint, black]}
  - {tea: mint}
  - {tea: black}
cases:
  - name: the request overrides the template, which overrides its components
    steps:
      - request: PUT /_component_template/$index-part
        body: {template: {settings: {number_of_shards: 2}, mappings: {properties: {a: {type: long}, b: {type: long}}}}}
      - request: PUT /_index_template/$index-t
        body: {index_patterns: $index-t-*, composed_of: [$index-part], template: {mappings: {properties: {b: {type: ip}}}, aliases: {"{index}-all": {}}}}
      - {request: PUT /_index_template/$index-rival, body: {index_patterns: $index-t-1*}, error: {status: 400, mentions: priorit}}
      - {request: DELETE /_component_template/$index-part, error: {status: 400}}
      - {request: PUT /$index-t-1, body: {mappings: {properties: {a: {type: date}}}}}
      - {request: PUT /$index-t-2/_doc/1, body: {a: 1}}
      - request: GET /$index-t-1,$index-t-2
        expect:
          $index-t-1: {mappings: {properties: {a: {type: date}, b: {type: ip}}}}
          $index-t-2: {aliases: {$index-t-2-all: {}}, settings: {index: {number_of_shards: "2"}}}
      - {request: GET /_index_template/$index-t, expect: {index_templates: [{name: $index-t, index_template: {index_patterns: [$index-t-*]}}]}}
      - {request: DELETE /_index_template/$index-t}
      - {request: DELETE /_component_template/$index-part}
      - {request: GET /_index_template/$index-t, error: {status: 404}}
  - name: legacy templates apply in order
    steps:
      - {request: PUT /_template/$index-a, body: {index_patterns: [$index-l*], order: 2, settings: {number_of_shards: 3}}}
      - {request: PUT /_template/$index-b, body: {index_patterns: [$index-l*], settings: {number_of_shards: 2, max_result_window: 7}}}
      - {request: PUT /$index-l}
      - {request: GET /$index-l/_settings, expect: {$index-l: {settings: {index: {number_of_shards: "3", max_result_window: "7"}}}}}
      - {request: DELETE /_template/$index-*}
  - name: a template that would create an invalid index is refused
    steps:
      - {request: PUT /_index_template/$index-x, body: {index_patterns: $index-x, composed_of: [none]}, error: {status: 400, mentions: "[none]"}}
      - {request: PUT /_template/$index-x, body: {index_patterns: $index-x, mappings: {properties: {a: {type: lung}}}}, error: {status: 400, mentions: lung}}
