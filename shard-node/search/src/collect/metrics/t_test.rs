//! Collects the count, mean and variance of the samples that `t_test` compares.

use reckon_base::{Error, Result};
use reckon_messages::shard::Samples;
use reckon_query::partial::variance::Sample;
use reckon_query::partial::{Partial, PartialState};
use reckon_query::request::aggregation::t_test::{Design, Population, TTest};

use super::per_bucket::{BlockReader, PerBucket};
use crate::buckets::metric::Metric;
use crate::matches::Matches;
use crate::query;
use crate::scan::{Block, DocSets, Input};

struct Paired {
    readers: [BlockReader<f64>; 2],
    values: [Vec<Option<f64>>; 2],
    differences: PerBucket<Sample>,
}

struct Unpaired {
    a: Side,
    b: Side,
}

struct Side {
    reader: BlockReader<f64>,
    /// The documents that pass this side's filter, or `None` if the side has no filter.
    members: Option<DocSets>,
    samples: PerBucket<Sample>,
}

pub(crate) fn collector(
    matches: &Matches,
    request: &TTest,
    input: &dyn Input,
    bucket_count: usize,
) -> Result<Box<dyn Metric>> {
    if request.design != Design::Paired {
        return Ok(Box::new(Unpaired {
            a: Side::new(matches, &request.a, input, bucket_count)?,
            b: Side::new(matches, &request.b, input, bucket_count)?,
        }));
    }
    Ok(Box::new(Paired {
        readers: [
            BlockReader::open(matches, &request.a.source, input)?,
            BlockReader::open(matches, &request.b.source, input)?,
        ],
        values: Default::default(),
        differences: PerBucket::new(matches.memory(), bucket_count)?,
    }))
}

impl Metric for Paired {
    fn collect(&mut self, block: Block<'_>) -> Result<()> {
        for (reader, values) in self.readers.iter_mut().zip(&mut self.values) {
            if !reader.read_single_values(block, values) {
                return Err(Error::illegal_argument(
                    "a document has several values for one side of a paired [t_test]; make them one with a script",
                ));
            }
        }
        let [a, b] = &self.values;
        for (parent, pair) in block.parents.iter().zip(a.iter().zip(b)) {
            if let (Some(a), Some(b)) = pair {
                self.differences[*parent as usize].add(a - b);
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
        matches: &Matches,
        population: &Population,
        input: &dyn Input,
        bucket_count: usize,
    ) -> Result<Self> {
        let searcher = &matches.searcher;
        let matching = |filter| {
            query::filter_by(
                searcher,
                filter,
                &DocSets::of_input(&searcher.reader, input)?,
            )
        };
        let members = population.filter.as_ref().map(matching).transpose()?;
        // A script must not run on documents that the filter excludes, because it could fail on
        // them.
        let read: &dyn Input = match &members {
            Some(members) => members,
            None => input,
        };
        Ok(Self {
            reader: BlockReader::open(matches, &population.source, read)?,
            members,
            samples: PerBucket::new(matches.memory(), bucket_count)?,
        })
    }

    fn collect(&mut self, block: Block<'_>) {
        let members = self.members.as_ref().map(|sets| sets.set(block.segment));
        for (position, value) in self.reader.numbers(block) {
            if members.is_none_or(|members| members.contains(block.docs[position])) {
                self.samples[block.parents[position] as usize].add(value);
            }
        }
    }
}
