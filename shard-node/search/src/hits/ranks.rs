//! Turns a sort key into ranks. A rank is a `u64` for each document, and a lower rank sorts first.
//!
//! Ranks let one loop compare numbers, strings and scores in either direction. They are only
//! comparable within one shard, so they are decoded back into values before they are sent.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::doc_set::DocId;
use reckon_columns::{Column, GlobalOrdinals, map_into};
use reckon_query::request::sort::{Direction, FieldSort, Mode, SortBy, SortKey};
use reckon_values::tuple::Place;
use reckon_values::value::{Scalar, ValueKind, double_to_ordered, ordered_to_double};

use super::{index_order, sort_values};
use crate::matches::Matches;
use crate::scan::{Input, ShardReader};
use crate::values::Values;

/// Computes the ranks of documents for one sort key.
pub(crate) struct Ranks<'a> {
    matches: &'a Matches,
    source: Source<'a>,
    /// Ranks are XORed with this mask. It is all ones for a descending key, and 0 otherwise.
    flip: u64,
    pub decoder: RankDecoder,
    longs: Vec<i64>,
    doubles: Vec<f64>,
}

/// Turns ranks back into the sort values that they stand for.
#[derive(Clone)]
pub(crate) struct RankDecoder {
    place: Place,
    kind: ValueKind,
    ordinals: Option<Arc<GlobalOrdinals>>,
    missing: Option<Scalar>,
}

enum Source<'a> {
    Score,
    /// Document order. Documents are numbered through all segments, and the vector holds the number
    /// at which each segment starts.
    Doc(Vec<i64>),
    /// Document order on a sorted index. It holds the number of the first document of each segment,
    /// and the position of every document in the index sort.
    SortedDoc(Vec<i64>, Arc<[u32]>),
    Field(Box<FieldRanks<'a>>),
}

struct FieldRanks<'a> {
    sort: &'a FieldSort,
    values: Values,
    missing: Option<Scalar>,
    /// The global ordinals, if the values are strings. The shard's terms get even ranks. That
    /// leaves the odd ranks for terms that the shard lacks, such as a `missing` or `search_after`
    /// value.
    ordinals: Option<Arc<GlobalOrdinals>>,
}

#[inline]
fn of_long(value: i64) -> u64 {
    (value ^ i64::MIN) as u64
}

fn to_long(rank: u64) -> i64 {
    rank as i64 ^ i64::MIN
}

#[inline]
fn of_double(value: f64) -> u64 {
    of_long(double_to_ordered(value))
}

fn segment_bases(reader: &ShardReader, first: i64) -> Vec<i64> {
    let sizes = reader
        .segments()
        .iter()
        .map(|segment| i64::from(segment.max_doc()));
    sizes
        .scan(first, |before, size| {
            Some(std::mem::replace(before, *before + size))
        })
        .collect()
}

impl<'a> Ranks<'a> {
    pub(crate) fn new(matches: &'a Matches, key: &'a SortKey, input: &dyn Input) -> Result<Self> {
        let source = match &key.by {
            SortBy::Score => Source::Score,
            SortBy::Doc => match index_order::positions(matches)? {
                Some(positions) => Source::SortedDoc(segment_bases(matches.reader(), 0), positions),
                None => Source::Doc(segment_bases(matches.reader(), 0)),
            },
            SortBy::ShardDoc => Source::Doc(segment_bases(
                matches.reader(),
                i64::from(matches.searcher.shard.in_search) << 32,
            )),
            SortBy::Field(sort) => Source::Field(Box::new(FieldRanks::new(matches, sort, input)?)),
        };
        Ok(Self {
            matches,
            decoder: RankDecoder::new(key, &source),
            source,
            flip: if key.direction == Direction::Descending {
                u64::MAX
            } else {
                0
            },
            longs: Vec::new(),
            doubles: Vec::new(),
        })
    }

    pub(crate) fn of_doc(&self, segment: usize, doc: DocId) -> Result<u64> {
        let ascending = match &self.source {
            Source::Score => of_double(self.matches.scores(segment)?.of(doc).into()),
            Source::Doc(bases) => of_long(bases[segment] + i64::from(doc)),
            Source::SortedDoc(bases, positions) => {
                of_long(positions[bases[segment] as usize + doc as usize].into())
            }
            Source::Field(field) => match field.of_doc(segment, doc) {
                Some(rank) => rank,
                None => return Ok(field.missing_rank()),
            },
        };
        Ok(ascending ^ self.flip)
    }

    /// Returns a lower bound on the ranks of a range of documents. The bound is simply 0 unless the
    /// key is a numeric column with exactly one value for each document.
    pub(crate) fn best_among(&self, segment: usize, docs: Range<usize>) -> u64 {
        let Source::Field(field) = &self.source else {
            return 0;
        };
        let column = &field.values.columns[segment];
        if !column.is_full() || field.ordinals.is_some() {
            return 0;
        }
        let rank = |code| field.of_value(&column.value_of(code)) ^ self.flip;
        let [least, greatest] = column.code_bounds(docs);
        rank(least).min(rank(greatest))
    }

    /// Fills `ranks` with the rank of each of `docs`.
    pub(crate) fn read(
        &mut self,
        segment: usize,
        docs: &[DocId],
        ranks: &mut Vec<u64>,
    ) -> Result<()> {
        let flip = self.flip;
        let full_column = match &self.source {
            Source::Field(field) => {
                Some(&field.values.columns[segment]).filter(|column| column.is_full())
            }
            Source::Score | Source::Doc(_) | Source::SortedDoc(..) => None,
        };
        match (full_column, &self.source) {
            (Some(column), _) if column.kind() == ValueKind::Long => {
                column.read_longs(docs, &mut self.longs);
                map_into(&self.longs, ranks, move |value| of_long(value) ^ flip);
            }
            (Some(column), _) if column.kind() == ValueKind::Double => {
                column.read_doubles(docs, &mut self.doubles);
                map_into(&self.doubles, ranks, move |value| of_double(value) ^ flip);
            }
            (_, Source::Score) => {
                let scores = self.matches.scores(segment)?.of_all(docs);
                ranks.clear();
                ranks.extend(scores.map(|score| of_double(score.into()) ^ flip));
            }
            _ => {
                ranks.clear();
                for &doc in docs {
                    ranks.push(self.of_doc(segment, doc)?);
                }
            }
        }
        Ok(())
    }

    /// Returns the rank of a sort value, and how a document with that rank compares to the value.
    ///
    /// The comparison is `Equal`, with one exception. All terms that lie between two neighbouring
    /// terms of the shard share one rank. If both `value` and the sort's `missing` term are among
    /// them, documents that get the `missing` term have that rank but may sort before or after
    /// `value`.
    pub(crate) fn rank_of_value(&self, value: Option<&Scalar>) -> (u64, Ordering) {
        let ascending = match (&self.source, value) {
            (Source::Field(field), Some(value)) => field.of_value(value),
            (Source::Field(field), None) => return (field.missing_rank(), Ordering::Equal),
            (_, Some(Scalar::Long(doc))) => of_long(*doc),
            (_, score) => of_double(score.and_then(Scalar::as_f64).unwrap_or_default()),
        };
        let rank = ascending ^ self.flip;
        let tie = match (self.decoder.value_of(rank), value) {
            (Some(Scalar::Bytes(current)), Some(Scalar::Bytes(term))) if self.flip == 0 => {
                current.cmp(term)
            }
            (Some(Scalar::Bytes(current)), Some(Scalar::Bytes(term))) => term.cmp(&current),
            _ => Ordering::Equal,
        };
        (rank, tie)
    }
}

impl RankDecoder {
    fn new(key: &SortKey, source: &Source<'_>) -> Self {
        let (kind, ordinals, missing) = match source {
            Source::Score => (ValueKind::Double, None, None),
            Source::Doc(_) | Source::SortedDoc(..) => (ValueKind::Long, None, None),
            Source::Field(field) => (
                field.values.kind,
                field.ordinals.clone(),
                field.missing.clone(),
            ),
        };
        Self {
            place: key.place(),
            kind,
            ordinals,
            missing,
        }
    }

    /// Appends the sort value that a rank stands for to an encoded tuple.
    pub(crate) fn write(&self, rank: u64, tuple: &mut Vec<u8>) {
        match self.term_of(rank) {
            Some(term) => self.place.write(Some(term), tuple),
            None => self.place.write_value(self.value_of(rank).as_ref(), tuple),
        }
    }

    /// Returns the sort value that a rank stands for, or `None` if the document has no value.
    fn value_of(&self, rank: u64) -> Option<Scalar> {
        let number = to_long(self.ascending(rank));
        match self.kind {
            ValueKind::Bytes => {
                let term = self.term_of(rank).map(|term| Scalar::Bytes(term.to_vec()));
                term.or_else(|| self.missing.clone())
            }
            ValueKind::Double => Some(Scalar::Double(ordered_to_double(number))),
            ValueKind::Long => Some(Scalar::Long(number)),
        }
    }

    /// Returns the term that a rank stands for, if it is one of the shard's terms.
    fn term_of(&self, rank: u64) -> Option<&[u8]> {
        let (ordinals, rank) = (self.ordinals.as_ref()?, self.ascending(rank));
        (rank > 0 && rank.is_multiple_of(2)).then(|| ordinals.term((rank / 2 - 1) as u32))
    }

    fn ascending(&self, rank: u64) -> u64 {
        if self.place.descending { !rank } else { rank }
    }
}

impl<'a> FieldRanks<'a> {
    fn new(matches: &Matches, sort: &'a FieldSort, input: &dyn Input) -> Result<Self> {
        let searcher = &matches.searcher;
        let values = sort_values::open(matches, sort, input)?;
        let ordinals = (values.kind == ValueKind::Bytes).then(|| values.ordinals(searcher));
        Ok(Self {
            ordinals: ordinals.transpose()?,
            missing: sort.missing_in(searcher.field(&sort.field).map(|field| &field.field_type)),
            sort,
            values,
        })
    }

    fn of_doc(&self, segment: usize, doc: DocId) -> Option<u64> {
        let column = &self.values.columns[segment];
        let rows = column.rows(doc);
        if rows.is_empty() {
            return self.missing.as_ref().map(|missing| self.of_value(missing));
        }
        let row = match self.sort.mode {
            Mode::Min => rows.start,
            Mode::Max => rows.end - 1,
            mode @ (Mode::Sum | Mode::Avg | Mode::Median) => {
                return Some(self.of_value(&combine(column, rows, mode)));
            }
        };
        Some(match (&self.ordinals, column.kind()) {
            (Some(ordinals), _) => {
                let local = column.code(row);
                let global = ordinals
                    .of_segment(segment)
                    .map_or(local, |global| global[local as usize].into());
                2 * global + 2
            }
            (None, ValueKind::Double) => of_double(column.double(row)),
            (None, _) => of_long(column.long(row)),
        })
    }

    /// Returns the rank of a document that has no value and no substitute for one. The rank does
    /// not depend on the sort direction.
    fn missing_rank(&self) -> u64 {
        if self.sort.missing_first { 0 } else { u64::MAX }
    }

    fn of_value(&self, value: &Scalar) -> u64 {
        match value {
            Scalar::Long(value) => of_long(*value),
            Scalar::Double(value) => of_double(*value),
            Scalar::Bytes(term) => match self
                .ordinals
                .as_ref()
                .map_or(Err(0), |ordinals| ordinals.find(term))
            {
                Ok(global) => 2 * u64::from(global) + 2,
                Err(next) => 2 * u64::from(next) + 1,
            },
        }
    }
}

/// Returns the sum, average or median of a document's numbers. An integer result is rounded half
/// up.
fn combine(column: &Column, rows: Range<usize>, mode: Mode) -> Scalar {
    let rows = match mode {
        Mode::Median => rows.start + (rows.len() - 1) / 2..rows.start + rows.len() / 2 + 1,
        Mode::Sum | Mode::Avg | Mode::Min | Mode::Max => rows,
    };
    let divisor = if mode == Mode::Sum { 1 } else { rows.len() };
    if column.kind() == ValueKind::Double {
        return Scalar::Double(rows.map(|row| column.double(row)).sum::<f64>() / divisor as f64);
    }
    let sum: i128 = rows.map(|row| i128::from(column.long(row))).sum();
    let rounded = (2 * sum + divisor as i128).div_euclid(2 * divisor as i128);
    Scalar::Long(rounded.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
}
