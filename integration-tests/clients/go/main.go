// Drives the cluster at the given URL with Elasticsearch's Go client.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/elastic/go-elasticsearch/v9"
	"github.com/elastic/go-elasticsearch/v9/esutil"
	"github.com/elastic/go-elasticsearch/v9/typedapi/types"
)

const index = "go"

func main() {
	config := elasticsearch.Config{Addresses: os.Args[1:]}
	load(must(elasticsearch.NewClient(config)))
	search(must(elasticsearch.NewTypedClient(config)))
}

func load(client *elasticsearch.Client) {
	ctx := context.Background()
	indexer := must(esutil.NewBulkIndexer(esutil.BulkIndexerConfig{Client: client, Index: index}))
	for cups := range 300 {
		tea := []string{"green", "mint", "mint"}[cups%3]
		body := strings.NewReader(fmt.Sprintf(`{"tea": %q, "cups": %d}`, tea, cups))
		expect(nil, indexer.Add(ctx, esutil.BulkIndexerItem{Action: "index", Body: body}))
	}
	expect(nil, indexer.Close(ctx))
	expect(uint64(300), indexer.Stats().NumIndexed)
}

func search(client *elasticsearch.TypedClient) {
	ctx := context.Background()
	expect("default", must(client.Info().Do(ctx)).Version.BuildFlavor)
	must(client.Indices.Refresh().Index(index).Do(ctx))

	field := "tea.keyword"
	teas := map[string]types.Aggregations{"teas": {Terms: &types.TermsAggregation{Field: &field}}}
	reply := must(client.Search().Index(index).Aggregations(teas).Do(ctx))
	expect(int64(300), reply.Hits.Total.Value)
	buckets := reply.Aggregations["teas"].(*types.StringTermsAggregate).Buckets.([]types.StringTermsBucket)
	expect("mint", buckets[0].Key)
	expect(int64(200), buckets[0].DocCount)

	_, err := client.Search().Index("absent").Do(ctx)
	expect("index_not_found_exception", err.(*types.ElasticsearchError).ErrorCause.Type)
}

func must[T any](value T, err error) T {
	expect(nil, err)
	return value
}

func expect(expected, found any) {
	if expected != found {
		log.Panicf("expected %v, found %v", expected, found)
	}
}
