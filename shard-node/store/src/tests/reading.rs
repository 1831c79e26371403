//! Tests of the terms and statistics that searches read from a segment.

use reckon_columns::doc_set::DocSet;
use tantivy::{postings::Postings, schema::IndexRecordOption};

use super::*;

#[test]
fn terms_positions_and_statistics_are_kept_for_each_field() {
    let shard = TestShard::new();
    shard.run(&[
        index("0", r#"{"title": ["Red fox", "red"], "tag": ["Z", "A"]}"#),
        index("1", r#"{"title": "...", "tag": "Z"}"#),
    ]);
    shard.refresh().unwrap();
    shard.run(&[index("2", r#"{"title": "fox"}"#)]);
    shard.refresh().unwrap();
    shard.force_merge(MergeGoal::AtMost(1)).unwrap();
    let (snapshot, definition) = (shard.snapshot().unwrap(), shard.definition());
    let segment = &snapshot.segments()[0];
    let [title, tag] = ["title", "tag"].map(|name| definition.mapping.field(name).unwrap());

    let words = segment.terms(title).unwrap();
    let red = words.get(b"red").unwrap().unwrap();
    let mut positions = Vec::new();
    let postings = words.postings(&red, IndexRecordOption::WithFreqsAndPositions);
    postings.unwrap().positions(&mut positions);
    assert_eq!(positions, [0, 102]);
    let statistics = segment.text_statistics(title.id);
    assert_eq!((statistics.documents, statistics.tokens), (2, 4));
    assert_eq!(segment.lengths(title.id).docs_with_values(), 3);

    let tags = segment.terms(tag).unwrap();
    let mut found = Vec::new();
    let visit = |term: &[u8], info: &_| {
        let mut docs = DocSet::empty(segment.max_doc());
        tags.add_docs(info, &mut docs)?;
        found.push((term.to_vec(), docs.iter().collect::<Vec<_>>()));
        Ok(true)
    };
    tags.scan(b"", visit).unwrap();
    assert_eq!(found, [(b"A".into(), vec![0]), (b"Z".into(), vec![0, 1])]);
}
