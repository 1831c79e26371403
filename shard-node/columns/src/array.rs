//! An array of plain numbers that lives on the heap or in a mapped file.

use std::ops::Deref;

use bytemuck::Pod;
use tantivy::directory::OwnedBytes;

#[cfg(target_endian = "big")]
compile_error!("column files are little-endian and are read in place");

pub(crate) struct Array<T>(Backing<T>);

enum Backing<T> {
    Heap(Box<[T]>),
    /// The bytes are aligned for `T`, and their length is a multiple of the size of `T`.
    Mapped(OwnedBytes),
}

impl<T: Pod> Array<T> {
    /// Reads `bytes` in place, or copies them if they are misaligned. Returns `None` if they end in
    /// the middle of an item.
    pub fn from_bytes(bytes: OwnedBytes) -> Option<Self> {
        if !bytes.len().is_multiple_of(size_of::<T>()) {
            return None;
        }
        if bytemuck::try_cast_slice::<u8, T>(&bytes).is_ok() {
            return Some(Self(Backing::Mapped(bytes)));
        }
        let items = bytes.chunks_exact(size_of::<T>());
        Some(items.map(bytemuck::pod_read_unaligned).collect())
    }

    pub fn heap_bytes(&self) -> usize {
        match &self.0 {
            Backing::Heap(items) => size_of_val(&**items),
            Backing::Mapped(_) => 0,
        }
    }
}

impl<T: Pod> Deref for Array<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match &self.0 {
            Backing::Heap(items) => items,
            Backing::Mapped(bytes) => bytemuck::cast_slice(bytes.as_slice()),
        }
    }
}

impl<T> From<Vec<T>> for Array<T> {
    fn from(items: Vec<T>) -> Self {
        Self(Backing::Heap(items.into()))
    }
}

impl<T> FromIterator<T> for Array<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Vec::from_iter(items).into()
    }
}
