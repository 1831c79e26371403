package reckon;

import co.elastic.clients.elasticsearch.ElasticsearchClient;
import co.elastic.clients.elasticsearch._types.ElasticsearchException;
import co.elastic.clients.elasticsearch._types.HealthStatus;
import co.elastic.clients.elasticsearch._types.Refresh;
import co.elastic.clients.elasticsearch._types.Result;
import co.elastic.clients.elasticsearch._types.aggregations.Aggregate;
import co.elastic.clients.elasticsearch.core.BulkRequest;
import java.io.IOException;
import java.io.StringReader;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** Tests a cluster with Elasticsearch's Java client, which rejects replies with missing keys. */
public final class Check {
  private static final String INDEX = "java";
  private static final String DEFINITION =
      """
      {"settings": {"number_of_shards": 3}, "mappings": {"properties": {
        "tea": {"type": "keyword"}, "cups": {"type": "long"}, "day": {"type": "date"}}}}
      """;
  private static final String AGGREGATIONS =
      """
      {"size": 0, "aggs": {
        "teas": {"terms": {"field": "tea"}, "aggs": {
          "cups": {"sum": {"field": "cups"}},
          "most": {"top_hits": {"size": 1, "sort": [{"cups": "desc"}]}},
          "last": {"top_metrics": {"metrics": [{"field": "cups"}], "sort": [{"day": "desc"}]}}}},
        "cups": {"terms": {"field": "cups", "size": 1}},
        "pairs": {"multi_terms": {"terms": [{"field": "tea"}, {"field": "day"}]}},
        "days": {"date_histogram": {"field": "day", "calendar_interval": "day"}, "aggs": {
          "change": {"derivative": {"buckets_path": "_count"}}}},
        "busiest": {"max_bucket": {"buckets_path": "days>_count"}},
        "page": {"composite": {"size": 1, "sources": [{"tea": {"terms": {"field": "tea"}}}]}},
        "sizes": {"range": {"field": "cups", "ranges": [{"to": 10}, {"from": 10}]}},
        "green": {"filter": {"term": {"tea": "green"}}},
        "kinds": {"cardinality": {"field": "tea"}},
        "spread": {"extended_stats": {"field": "cups"}},
        "box": {"boxplot": {"field": "cups"}},
        "no_box": {"boxplot": {"field": "pots"}},
        "middle": {"percentiles": {"field": "cups", "percents": [50]}}}}
      """;

  /** A document. */
  public record Order(String tea, int cups, String day) {}

  private final ElasticsearchClient client;

  private Check(ElasticsearchClient client) {
    this.client = client;
  }

  /** Runs the checks. The only argument is the cluster's URL. */
  public static void main(String[] arguments) throws IOException {
    try (var client = ElasticsearchClient.of(options -> options.host(arguments[0]))) {
      var check = new Check(client);
      check.indices();
      check.documents();
      check.aggregations();
      check.paging();
      check.errors();
    }
  }

  private void indices() throws IOException {
    expect("default", client.info().version().buildFlavor());
    var indices = client.indices();
    indices.create(request -> request.index(INDEX).withJson(new StringReader(DEFINITION)));
    expect(true, indices.exists(request -> request.index(INDEX)).value());
    var state = indices.get(request -> request.index(INDEX)).get(INDEX);
    expect(true, state.mappings().properties().get("tea").isKeyword());
    expect("3", state.settings().index().numberOfShards());
    expect(HealthStatus.Green, client.cluster().health().status());
    var fields = client.fieldCaps(request -> request.index(INDEX).fields("*")).fields();
    expect(true, fields.get("cups").get("long").aggregatable());
    var analyzed = indices.analyze(request -> request.text("Tea").explain(true));
    expect("[74 65 61]", analyzed.detail().analyzer().tokens().get(0).bytes());
    expect(INDEX, client.cat().indices().indices().get(0).index());
  }

  private void documents() throws IOException {
    var bulk = new BulkRequest.Builder().index(INDEX).refresh(Refresh.True);
    for (int cups = 0; cups < 30; cups++) {
      var order = new Order(cups % 3 == 0 ? "green" : "mint", cups, "2024-01-0" + (1 + cups / 10));
      bulk.operations(step -> step.index(put -> put.id("" + order.cups()).document(order)));
    }
    expect(false, client.bulk(bulk.build()).errors());
    expect("green", client.get(get -> get.index(INDEX).id("3"), Order.class).source().tea());
    expect(2, client.mget(get -> get.index(INDEX).ids("1", "none"), Order.class).docs().size());

    var white = new Order("white", 1, "2024-01-01");
    expect(Result.Created, client.index(put -> put.index(INDEX).id("w").document(white)).result());
    var change = Map.of("cups", 2);
    var updated = client.update(put -> put.index(INDEX).id("w").doc(change), Order.class);
    expect(Result.Updated, updated.result());
    expect(Result.Deleted, client.delete(delete -> delete.index(INDEX).id("w")).result());
    client.indices().refresh(request -> request.index(INDEX));
    expect(30L, client.count(request -> request.index(INDEX)).count());
  }

  private void aggregations() throws IOException {
    var body = new StringReader(AGGREGATIONS);
    Map<String, Aggregate> results =
        client.search(request -> request.index(INDEX).withJson(body), Order.class).aggregations();
    var mint = results.get("teas").sterms().buckets().array().get(0);
    expect("mint", mint.key().stringValue());
    expect(300.0, mint.aggregations().get("cups").sum().value());
    var most = mint.aggregations().get("most").topHits().hits().hits().get(0);
    expect(29, most.source().to(Order.class).cups());
    expect(0L, results.get("cups").lterms().buckets().array().get(0).key());
    expect(3, results.get("days").dateHistogram().buckets().array().size());
    expect("green", results.get("page").composite().afterKey().get("tea").stringValue());
    expect(2L, results.get("kinds").cardinality().value());
    expect(29.0, results.get("spread").extendedStats().max());
    expect(Double.NaN, results.get("no_box").boxplot().q2());
  }

  private void paging() throws IOException {
    var opened =
        client.openPointInTime(pit -> pit.index(INDEX).keepAlive(time -> time.time("1m")));
    var page = client.search(request -> request.pit(pit -> pit.id(opened.id())), Order.class);
    expect(30L, page.hits().total().value());
    expect(true, client.closePointInTime(pit -> pit.id(opened.id())).succeeded());

    var first =
        client.search(
            request -> request.index(INDEX).size(20).scroll(time -> time.time("1m")), Order.class);
    var second = client.scroll(request -> request.scrollId(first.scrollId()), Order.class);
    expect(10, second.hits().hits().size());
    client.clearScroll(request -> request.scrollId(first.scrollId()));

    var several =
        client.msearch(
            request ->
                request.searches(each -> each.header(to -> to.index(INDEX)).body(b -> b.size(2))),
            Order.class);
    expect(2, several.responses().get(0).result().hits().hits().size());
  }

  private void errors() throws IOException {
    var none = new StringReader("{\"query\": {\"term\": {\"tea\": \"none\"}}}");
    expect(0L, client.deleteByQuery(request -> request.index(INDEX).withJson(none)).deleted());
    try {
      client.search(request -> request.index("absent"), Order.class);
      throw new AssertionError("the search did not fail");
    } catch (ElasticsearchException refusal) {
      var expected = List.of(404, "index_not_found_exception");
      expect(expected, List.of(refusal.status(), refusal.error().type()));
    }
  }

  private static void expect(Object expected, Object found) {
    if (!Objects.equals(expected, found)) {
      throw new AssertionError("expected " + expected + ", found " + found);
    }
  }
}
