index:
  mappings: {properties: {cups: {type: integer}, serial: {type: unsigned_long}}}
documents:
  - {cups: 1, tags: [hot], stale: true, serial: 18446744073709551615}
  - {cups: 0}
  - {cups: 3}
cases:
  - name: a script changes the source and leaves the rest as written
    steps:
      - request: POST /$index/_update/1
        body:
          script:
            source: "ctx._source.cups += params.more; ctx._source.tags.add(ctx._id); ctx._source.remove('stale')"
            params: {more: 2}
        expect: {result: updated, _version: 2}
      - request: GET /$index/_source/1
        expect: {$exactly: {cups: 3, tags: [hot, "1"], serial: 18446744073709551615}}
  - name: a script chooses the operation
    steps:
      - {request: POST /$index/_update/2, body: {script: "ctx.op = 'noop'"}, expect: {result: noop, _version: 1}}
      - {request: POST /$index/_update/2, body: {script: "if (ctx._source.cups == 0) { ctx.op = 'delete' }"}, expect: {result: deleted}}
      - {request: GET /$index/_doc/2, status: 404}
  - name: upserts
    steps:
      - request: POST /$index/_update/plain?_source
        body: {script: "ctx._source.cups++", upsert: {cups: 1}}
        expect: {result: created, get: {_source: {cups: 1}}}
      - request: POST /$index/_update/scripted?_source
        body: {script: "ctx._source.first = ctx.op == 'create'", upsert: {}, scripted_upsert: true}
        expect: {result: created, get: {_source: {first: true}}}
      - request: POST /$index/_update/never
        body: {script: "ctx.op = 'noop'", upsert: {}, scripted_upsert: true}
        expect: {result: noop}
  - name: a stored script in a bulk
    steps:
      - {request: PUT /_scripts/$index-refill, body: {script: {lang: painless, source: "ctx._source.cups = params.cups"}}}
      - request: POST /$index/_bulk
        body:
          - {update: {_id: "3", _source: true}}
          - {script: {id: $index-refill, params: {cups: 9}}}
          - {update: {_id: "3"}}
          - {script: {id: $index-absent}}
        expect: {items: [{update: {get: {_source: {cups: 9}}}}, {update: {error: $any}}]}
      - {request: DELETE /_scripts/$index-refill}
  - name: a failed script writes nothing
    steps:
      - {request: POST /$index/_update/3, body: {script: "ctx._source.half = 1; ctx._source.absent.add(1)"}, error: {status: 400, type: script_exception}}
      - {request: POST /$index/_update/3, body: {script: "ctx._source.half = ctx._source"}, error: {status: 400}}
      - {request: POST /$index/_update/3, body: {script: "ctx._id = 'other'"}, error: {status: 400}}
      - {request: POST /$index/_update/3, body: {script: "ctx.op = 'noop'", doc: {}}, error: {status: 400}}
      - {request: GET /$index/_source/3, expect: {half: $absent}}
