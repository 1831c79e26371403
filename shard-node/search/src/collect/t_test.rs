//! Collects the samples of `t_test`.

use reckon_common::partial::variance::Sample;
use reckon_common::partial::{Held, Partial};
use reckon_common::request::aggregation::t_test::{Design, Population, TTest};
use reckon_common::{Error, Result};
use reckon_proto::shard::Samples;

use super::rows::{Reader, Rows};
use super::{Metric, filter};
use crate::input::{Block, DocSets, Input};
use crate::shard_search::ShardSearch;

struct Paired {
    readers: [Reader<f64>; 2],
    values: [Vec<Option<f64>>; 2],
    differences: Rows<Sample>,
}

struct Unpaired {
    a: Side,
    b: Side,
}

struct Side {
    reader: Reader<f64>,
    /// The documents that pass the filter, if there is one.
    members: Option<DocSets>,
    samples: Rows<Sample>,
}

pub fn collector(
    search: &ShardSearch,
    request: &TTest,
    input: &dyn Input,
    rows: usize,
) -> Result<Box<dyn Metric>> {
    if request.design != Design::Paired {
        return Ok(Box::new(Unpaired {
            a: Side::new(search, &request.a, input, rows)?,
            b: Side::new(search, &request.b, input, rows)?,
        }));
    }
    Ok(Box::new(Paired {
        readers: [
            Reader::open(search, &request.a.source, input)?,
            Reader::open(search, &request.b.source, input)?,
        ],
        values: Default::default(),
        differences: Rows::new(search, rows)?,
    }))
}

impl Metric for Paired {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        for (reader, values) in self.readers.iter_mut().zip(&mut self.values) {
            if !reader.read_singles(block, values) {
                return Err(Error::illegal_argument(
                    "a document has several values for one side of a paired [t_test]; make them one with a script",
                ));
            }
        }
        let [a, b] = &self.values;
        for (owner, pair) in block.owners.iter().zip(a.iter().zip(b)) {
            if let (Some(a), Some(b)) = pair {
                self.differences[*owner as usize].add(a - b);
            }
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        let a = Some(Sample::column(&self.differences));
        Ok(Samples { a, b: None }.into_partial())
    }
}

impl Metric for Unpaired {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        self.a.collect(block);
        self.b.collect(block);
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Partial> {
        let [a, b] = [self.a, self.b].map(|side| Some(Sample::column(&side.samples)));
        Ok(Samples { a, b }.into_partial())
    }
}

impl Side {
    fn new(
        search: &ShardSearch,
        population: &Population,
        input: &dyn Input,
        rows: usize,
    ) -> Result<Self> {
        let searcher = &search.searcher;
        let matching =
            |query| filter::matching(searcher, query, &DocSets::of_input(searcher, input)?);
        let members = population.filter.as_ref().map(matching).transpose()?;
        // A script must not meet the documents that the filter leaves out.
        let read: &dyn Input = match &members {
            Some(members) => members,
            None => input,
        };
        Ok(Self {
            reader: Reader::open(search, &population.source, read)?,
            members,
            samples: Rows::new(search, rows)?,
        })
    }

    fn collect(&mut self, block: Block<'_>) {
        let members = self.members.as_ref().map(|sets| sets.set(block.segment));
        for (position, value) in self.reader.numbers(block) {
            if members.is_none_or(|members| members.contains(block.docs[position])) {
                self.samples[block.owners[position] as usize].add(value);
            }
        }
    }
}
