//! The table in which MATLAB stores the properties of its objects.
//!
//! MathWorks does not document it. The table is a cell array. Its first cell is a directory of 32-bit words, and the
//! values of the properties follow from the third cell on. The directory begins with a version, the number of names
//! and the offsets of eight regions, and then has the names. Of the regions, the first lists the classes and the
//! third the objects. The second and the fourth hold a block of properties for each object: the second for classes
//! that save themselves, and the fourth for all others.

use super::elements::{Cursor, Element, Kept, damaged};
use super::level_5::Item;
use crate::error::{Result, ensure};
use crate::io::script::Value;

/// The first word of an array that refers to objects. The sizes of the array and the objects' numbers follow.
const REFERENCE: usize = 0xdd00_0000;

pub(super) struct ObjectTable<'a> {
    cells: &'a [Item],
    names: Vec<String>,
    regions: Vec<Vec<usize>>,
}

/// The objects that an array of unsigned integers refers to, where it is such a reference.
pub(super) fn references(words: &Kept) -> Option<Vec<usize>> {
    let words = words.element();
    (words.width() == 4 && words.size(0).ok()? == REFERENCE).then_some(())?;
    (words.size(1).ok()?.checked_add(2)?..words.count().checked_sub(1)?).map(|index| words.size(index).ok()).collect()
}

impl<'a> ObjectTable<'a> {
    pub fn new(subsystem: &'a Item) -> Result<Self> {
        let Item::Structs(_, structs) = subsystem else { return Err(damaged()) };
        let Some(Item::Opaque(wrapper)) = structs.first().and_then(|fields| fields.get("MCOS")) else {
            return Err(damaged());
        };
        let Item::Cells(_, cells) = &**wrapper else { return Err(damaged()) };
        let Some(Item::Unsigned(_, directory)) = cells.first() else { return Err(damaged()) };
        let data = directory.element().data;
        let words = |from: usize, to: usize| -> Result<Vec<usize>> {
            let region =
                Element { kind: 6, data: Cursor { bytes: data.bytes.get(from..to).ok_or_else(damaged)?, ..data } };
            (0..region.count()).map(|index| region.size(index)).collect()
        };
        let offsets = words(8, 40)?;
        let names = data.bytes.get(40..offsets[0]).ok_or_else(damaged)?.split(|&byte| byte == 0);
        Ok(Self {
            cells,
            names: names.map(|name| String::from_utf8_lossy(name).into()).collect(),
            regions: offsets.windows(2).take(4).map(|ends| words(ends[0], ends[1])).collect::<Result<_>>()?,
        })
    }

    /// Names are numbered from 1.
    fn name(&self, number: usize) -> Result<&str> {
        self.names.get(number.wrapping_sub(1)).map(String::as_str).ok_or_else(damaged)
    }

    /// An object's entry has six words: its class, two that are unused, its block in each of two regions, and one more.
    fn entry(&self, object: usize) -> Result<&[usize]> {
        self.regions[2].chunks_exact(6).nth(object).ok_or_else(damaged)
    }

    pub fn class(&self, object: usize) -> Result<&str> {
        self.name(self.regions[0].chunks_exact(4).nth(self.entry(object)?[0]).ok_or_else(damaged)?[1])
    }

    /// A block has a count, and then three words for each property: its name, how it is stored, and where.
    pub fn properties(&self, object: usize) -> Result<Vec<(&str, std::borrow::Cow<'a, Item>)>> {
        let entry = self.entry(object)?;
        let (mut region, block) =
            if entry[3] > 0 { (&self.regions[1][..], entry[3]) } else { (&self.regions[3][..], entry[4]) };
        for _ in 0..block {
            region =
                region.get((1 + 3 * region.first().ok_or_else(damaged)?).next_multiple_of(2)..).ok_or_else(damaged)?;
        }
        let (&count, words) = region.split_first().ok_or_else(damaged)?;
        ensure!(count <= words.len() / 3, "{}", damaged());
        let property = |words: &[usize]| {
            let value = match words[1] {
                0 => std::borrow::Cow::Owned(Item::Value(Value::Text(self.name(words[2])?.into()))),
                1 => std::borrow::Cow::Borrowed(self.cells.get(words[2] + 2).ok_or_else(damaged)?),
                _ => std::borrow::Cow::Owned(Item::Value(Value::count(words[2]))),
            };
            Ok((self.name(words[0])?, value))
        };
        words.chunks_exact(3).take(count).map(property).collect()
    }
}
