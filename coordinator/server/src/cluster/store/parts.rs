//! A stored value as a tree of small, immutable parts, each named by the hash of its bytes.
//!
//! A change makes new parts only on the path from the root to what has changed. A store can
//! therefore write, and another coordinator fetch, just those parts. Equal content is stored once.
//!
//! A part's bytes are the number of its links (`u32`), the number of its continuations (`u32`), the
//! ids of both, and then its data in gzip. Data that is too long for one part goes on in the
//! continuations. Numbers are little-endian.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::io::{Read, Write};
use std::sync::Arc;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use reckon_base::versioned_file::FormatVersion;
use reckon_base::{Error, ErrorKind, Result};
use ring::digest::{SHA256, digest};

/// The version of the stored cluster state. Version 1 is a single JSON document.
pub const FORMAT_VERSION: FormatVersion = FormatVersion(2);
/// The most compressed data in one part, which is a third of etcd's default limit on a request.
const MAX_CHUNK_BYTES: usize = 512 << 10;
/// The most data that a part and its continuations may hold after decompression.
const MAX_DATA_BYTES: usize = 256 << 20;
/// Real trees have at most four levels. The limit keeps a damaged tree from overflowing the stack.
const MAX_DEPTH: usize = 16;
const ID_BYTES: usize = 32;

/// The SHA-256 hash of a part's bytes. It is displayed in hexadecimal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PartId([u8; ID_BYTES]);

impl PartId {
    fn of(bytes: &[u8]) -> Self {
        let mut id = [0; ID_BYTES];
        id.copy_from_slice(digest(&SHA256, bytes).as_ref());
        Self(id)
    }
}

impl fmt::Display for PartId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(out, "{byte:02x}"))
    }
}

/// Some data, with links to further parts.
pub struct Part {
    id: PartId,
    bytes: Vec<u8>,
    links: Vec<Arc<Part>>,
    continuations: Vec<Arc<Part>>,
}

impl Part {
    pub(crate) fn new(data: &[u8], links: Vec<Arc<Self>>) -> Result<Arc<Self>> {
        if data.len() > MAX_DATA_BYTES {
            return Err(Error::illegal_argument(format!(
                "a mapping, or all templates or scripts together, can have at most \
                 {MAX_DATA_BYTES} bytes in the cluster state"
            )));
        }
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(data)?;
        let compressed = encoder.finish()?;
        let mut chunks = compressed.chunks(MAX_CHUNK_BYTES);
        let first = chunks.next().unwrap_or_default();
        let continuations = chunks.map(|chunk| Self::of_chunk(chunk, Vec::new(), Vec::new()));
        Ok(Self::of_chunk(first, links, continuations.collect()))
    }

    fn of_chunk(chunk: &[u8], links: Vec<Arc<Self>>, continuations: Vec<Arc<Self>>) -> Arc<Self> {
        let mut bytes = Vec::new();
        bytes.extend((links.len() as u32).to_le_bytes());
        bytes.extend((continuations.len() as u32).to_le_bytes());
        bytes.extend(
            links
                .iter()
                .chain(&continuations)
                .flat_map(|child| child.id.0),
        );
        bytes.extend_from_slice(chunk);
        Arc::new(Self {
            id: PartId::of(&bytes),
            bytes,
            links,
            continuations,
        })
    }

    pub(crate) fn id(&self) -> PartId {
        self.id
    }

    /// Returns the bytes to store under this part's id.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(crate) fn links(&self) -> &[Arc<Self>] {
        &self.links
    }

    /// Returns the data that was given to [`Self::new`].
    pub(crate) fn data(&self) -> Result<Vec<u8>> {
        let mut compressed = Layout::read(&self.bytes)?.chunk.to_vec();
        for part in &self.continuations {
            compressed.extend_from_slice(Layout::read(&part.bytes)?.chunk);
        }
        decompress(&compressed)
    }

    /// Returns the stored size of this part and its continuations, without the linked parts.
    pub(crate) fn stored_bytes(&self) -> usize {
        let continued = self.continuations.iter().map(|part| part.bytes.len());
        self.bytes.len() + continued.sum::<usize>()
    }

    /// Returns every part below this one, each once.
    pub(crate) fn descendants(&self) -> HashMap<PartId, &Arc<Self>> {
        let (mut found, mut pending) = (HashMap::new(), vec![self]);
        while let Some(part) = pending.pop() {
            for child in part.links.iter().chain(&part.continuations) {
                if found.insert(child.id, child).is_none() {
                    pending.push(child);
                }
            }
        }
        found
    }

    /// Writes the entire tree as one value: the format version, and then each part after its length
    /// (`u32`). The root comes first.
    pub(crate) fn bundle(&self) -> Vec<u8> {
        let mut bundle = FORMAT_VERSION.header().to_vec();
        let descendants = self.descendants().into_values().map(Arc::as_ref);
        for part in std::iter::once(self).chain(descendants) {
            bundle.extend((part.bytes.len() as u32).to_le_bytes());
            bundle.extend_from_slice(&part.bytes);
        }
        bundle
    }

    /// Reads what [`Self::bundle`] has written, and returns the root.
    pub(crate) fn unbundle(bundle: &[u8]) -> Result<Arc<Self>> {
        let mut rest = FORMAT_VERSION.strip_header(bundle).map_err(damaged)?;
        let (mut assembler, mut root) = (Assembler::default(), None);
        while !rest.is_empty() {
            let (length, after) = split_number(rest)?;
            let (bytes, after) = after.split_at_checked(length).ok_or_else(cut_short)?;
            let id = assembler.add(bytes.to_vec());
            root.get_or_insert(id);
            rest = after;
        }
        assembler.build(root.ok_or_else(cut_short)?)
    }
}

/// The sections of a part's bytes.
struct Layout<'a> {
    link_count: usize,
    /// The ids of the links, followed by the ids of the continuations.
    children: &'a [[u8; ID_BYTES]],
    chunk: &'a [u8],
}

impl<'a> Layout<'a> {
    fn read(bytes: &'a [u8]) -> Result<Self> {
        let (link_count, rest) = split_number(bytes)?;
        let (continuation_count, rest) = split_number(rest)?;
        let length = link_count
            .saturating_add(continuation_count)
            .saturating_mul(ID_BYTES);
        let (ids, chunk) = rest.split_at_checked(length).ok_or_else(cut_short)?;
        Ok(Self {
            link_count,
            children: ids.as_chunks().0,
            chunk,
        })
    }
}

/// Rebuilds a tree from the bytes of its parts, which may arrive in any order.
#[derive(Default)]
pub(crate) struct Assembler {
    built: HashMap<PartId, Arc<Part>>,
    received: HashMap<PartId, Vec<u8>>,
}

impl Assembler {
    /// Returns an assembler that reuses the parts of an earlier tree, so they need not be fetched.
    pub fn reusing(earlier: &Part) -> Self {
        let parts = earlier.descendants().into_iter();
        Self {
            built: parts.map(|(id, part)| (id, part.clone())).collect(),
            received: HashMap::new(),
        }
    }

    /// Takes the bytes of one part, and returns their id.
    pub fn add(&mut self, bytes: Vec<u8>) -> PartId {
        let id = PartId::of(&bytes);
        self.received.insert(id, bytes);
        id
    }

    /// Returns the parts that the tree under `root` is known to lack. They may link to further parts.
    pub fn missing(&self, root: PartId) -> Result<Vec<PartId>> {
        let (mut missing, mut seen, mut pending) = (Vec::new(), HashSet::new(), vec![root]);
        while let Some(id) = pending.pop() {
            if self.built.contains_key(&id) || !seen.insert(id) {
                continue;
            }
            match self.received.get(&id) {
                Some(bytes) => {
                    pending.extend(Layout::read(bytes)?.children.iter().copied().map(PartId))
                }
                None => missing.push(id),
            }
        }
        Ok(missing)
    }

    pub fn build(mut self, root: PartId) -> Result<Arc<Part>> {
        self.build_at(root, 0)
    }

    fn build_at(&mut self, id: PartId, depth: usize) -> Result<Arc<Part>> {
        if let Some(part) = self.built.get(&id) {
            return Ok(part.clone());
        }
        if depth > MAX_DEPTH {
            return Err(damaged("its parts are nested too deeply"));
        }
        let bytes = self.received.remove(&id).ok_or_else(|| lost_part(id))?;
        let layout = Layout::read(&bytes)?;
        let children = layout
            .children
            .iter()
            .map(|child| self.build_at(PartId(*child), depth + 1));
        let mut links = children.collect::<Result<Vec<_>>>()?;
        let continuations = links.split_off(layout.link_count);
        let part = Arc::new(Part {
            id,
            bytes,
            links,
            continuations,
        });
        self.built.insert(id, part.clone());
        Ok(part)
    }
}

pub(crate) fn decompress(gzip: &[u8]) -> Result<Vec<u8>> {
    let mut data = Vec::new();
    let mut decoder = GzDecoder::new(gzip).take(MAX_DATA_BYTES as u64 + 1);
    match decoder.read_to_end(&mut data).map_err(damaged)? {
        ..=MAX_DATA_BYTES => Ok(data),
        _ => Err(damaged("it is too large")),
    }
}

fn split_number(bytes: &[u8]) -> Result<(usize, &[u8])> {
    let (number, rest) = bytes.split_first_chunk().ok_or_else(cut_short)?;
    Ok((u32::from_le_bytes(*number) as usize, rest))
}

pub(crate) fn damaged(fault: impl fmt::Display) -> Error {
    Error::new(
        ErrorKind::Corrupt,
        format!("cannot read the stored cluster state: {fault}"),
    )
}

pub(crate) fn lost_part(id: PartId) -> Error {
    damaged(format!("its part {id} is missing or damaged"))
}

fn cut_short() -> Error {
    damaged("it is cut short")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns a part without links whose data does not compress.
    fn random_part(seed: u64, bytes: usize) -> Arc<Part> {
        let mut data = vec![0; bytes];
        fastrand::Rng::with_seed(seed).fill(&mut data);
        Part::new(&data, Vec::new()).unwrap()
    }

    #[test]
    fn long_data_is_split_and_equal_parts_are_stored_once() {
        let long = || random_part(1, 2 * MAX_CHUNK_BYTES + 1);
        let root = Part::new(b"root", vec![long(), long()]).unwrap();
        assert_eq!(root.descendants().len(), 3);
        let read = Part::unbundle(&root.bundle()).unwrap();
        assert_eq!(read.data().unwrap(), b"root");
        assert!(read.links()[1].data() == long().data());
    }

    #[test]
    fn only_the_parts_that_an_earlier_tree_lacks_are_asked_for() {
        let (kept, new) = (random_part(1, 9), random_part(2, 9));
        let earlier = Part::new(b"", vec![kept.clone()]).unwrap();
        let later = Part::new(b"", vec![kept, new.clone()]).unwrap();
        let mut assembler = Assembler::reusing(&earlier);
        let root = assembler.add(later.bytes().to_vec());
        assert_eq!(assembler.missing(root).unwrap(), [new.id()]);
        assembler.add(new.bytes().to_vec());
        assert_eq!(assembler.build(root).unwrap().links().len(), 2);
    }

    #[test]
    fn a_damaged_bundle_never_yields_other_data() {
        let read = |bundle: &[u8]| -> Result<_> {
            let root = Part::unbundle(bundle)?;
            let linked = root.links().iter().map(|part| part.data());
            Ok((root.data()?, linked.collect::<Result<Vec<_>>>()?))
        };
        let intact = Part::new(b"root", vec![random_part(1, 9)])
            .unwrap()
            .bundle();
        for position in 0..intact.len() {
            let mut flipped = intact.clone();
            flipped[position] ^= 1;
            assert!(
                read(&flipped).is_err() || read(&flipped) == read(&intact),
                "{position}"
            );
            assert!(read(&intact[..position]).is_err(), "{position}");
        }
    }
}
