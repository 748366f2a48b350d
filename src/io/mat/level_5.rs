//! The `.mat` files of level 5, which `-v6` and `-v7` write, as a tree of arrays, cells, structs and objects.

use std::collections::BTreeMap;
use std::io::Read;

use super::elements::{COMPRESSED, Cursor, Element, Kept, MATRIX, Numbers, damaged, sparse};
use crate::error::{Result, ensure, error};
use crate::io::script::Value;
use crate::model::limits;

const CELL: u8 = 1;
const STRUCT: u8 = 2;
const OBJECT: u8 = 3;
const CHARACTERS: u8 = 4;
const SPARSE: u8 = 5;
const BYTES: u8 = 9;
const WORDS: u8 = 13;
const OPAQUE: u8 = 17;

pub(super) type Fields = BTreeMap<String, Item>;

#[derive(Clone)]
pub(super) enum Item {
    /// Numbers or text, or the reason why the item cannot be used.
    Value(Value),
    /// An array of unsigned integers, which may also describe objects.
    Unsigned(Value, std::rc::Rc<Kept>),
    /// The rows, and the cells column by column.
    Cells(usize, Vec<Item>),
    /// The class, which is empty for a struct, and the fields of each element.
    Structs(String, Vec<Fields>),
    /// An object of MATLAB's newer kind. Its properties are stored apart, at the end of the file.
    Opaque(Box<Item>),
}

/// The items of a file, by name. The one without a name holds the properties of its objects.
pub(super) fn read(mut cursor: Cursor<'_>) -> Result<Fields> {
    let (mut items, mut reader) = (Fields::new(), Reader { room: limits::FILE_BYTES });
    while cursor.bytes.len() >= 8 {
        let start = cursor;
        let (name, item) = match cursor.word()? {
            COMPRESSED => {
                cursor = start;
                reader.compressed(cursor.element()?.data)?
            }
            MATRIX => {
                cursor = start;
                reader.item(&mut cursor, 0)?
            }
            _ => {
                cursor = start;
                cursor.element()?;
                continue;
            }
        };
        let item = if name.is_empty() {
            reader.subsystem(&item, cursor).unwrap_or_else(|cause| Item::Value(cause.into()))
        } else {
            item
        };
        items.insert(name, item);
    }
    Ok(items)
}

struct Header {
    class: u8,
    is_complex: bool,
    sizes: Vec<usize>,
    name: String,
}

impl Header {
    fn read(array: &mut Cursor<'_>) -> Result<Self> {
        let flags = array.element()?.data.word()?;
        let sizes = (flags as u8 != OPAQUE).then(|| array.element()).transpose()?;
        let sizes = sizes
            .iter()
            .flat_map(|sizes| (0..sizes.count().min(32)).map(|index| sizes.size(index)))
            .collect::<Result<_>>()?;
        Ok(Self { class: flags as u8, is_complex: flags & 0x800 != 0, sizes, name: array.element()?.text() })
    }

    fn count(&self) -> usize {
        self.sizes.iter().fold(1, |count, &size| count.saturating_mul(size))
    }

    fn shape(&self) -> Result<(usize, usize)> {
        let &[rows, columns] = self.sizes.as_slice() else {
            return Err(error!("it has {} dimensions, but a matrix has 2", self.sizes.len()));
        };
        limits::check_size(rows, columns).map(|()| (rows, columns))
    }

    fn refuse(&self, cause: crate::error::Error) -> (String, Item) {
        (self.name.clone(), Item::Value(if self.name.is_empty() { cause } else { cause.at(&self.name) }.into()))
    }
}

struct Reader {
    /// What is left of the limit on unpacked data.
    room: usize,
}

impl Reader {
    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.room = self
            .room
            .checked_sub(bytes)
            .ok_or_else(|| error!(TooLarge: "the unpacked data is past the limit of 256 MiB"))?;
        Ok(())
    }

    /// Only the head of an array that is too large to matter is unpacked.
    fn compressed(&mut self, packed: Cursor<'_>) -> Result<(String, Item)> {
        let (mut stream, mut bytes) = (flate2::read::ZlibDecoder::new(packed.bytes), Vec::new());
        stream.by_ref().take(512).read_to_end(&mut bytes).map_err(|_| damaged())?;
        let mut head = Cursor { bytes: &bytes, ..packed };
        let (_, size, header) = (head.word()?, head.word()? as usize, Header::read(&mut head)?);
        let is_matrix = (SPARSE..=15).contains(&header.class) && !header.name.is_empty();
        if let Err(cause) = if is_matrix { header.shape().map(drop) } else { Ok(()) }.and_then(|()| self.spend(size)) {
            return Ok(header.refuse(cause));
        }
        // Reading past the stated size reaches the checksum. Octave can also state too small a size.
        stream.take(size as u64 + 4096).read_to_end(&mut bytes).map_err(|_| damaged())?;
        // The checksum was right, so an item that cannot be read is of a kind that is not known.
        Ok(self
            .item(&mut Cursor { bytes: &bytes, ..packed }, 0)
            .unwrap_or_else(|_| header.refuse(error!("it is of a kind that cannot be read"))))
    }

    /// The nameless item is a small file of its own, in an array of bytes.
    fn subsystem(&mut self, item: &Item, like: Cursor<'_>) -> Result<Item> {
        let Item::Unsigned(_, bytes) = item else { return Err(damaged()) };
        let mut cursor = Cursor { bytes: bytes.element().data.bytes, ..like };
        cursor.take(8)?;
        Ok(self.item(&mut cursor, 0)?.1)
    }

    /// Octave states wrong sizes for objects and for what holds them, so those are read up to where they really end.
    fn item(&mut self, cursor: &mut Cursor<'_>, depth: usize) -> Result<(String, Item)> {
        ensure!(depth <= limits::NESTING && cursor.word()? == MATRIX, "{}", damaged());
        self.spend(256)?;
        let size = cursor.word()? as usize;
        if size == 0 {
            return Ok((String::new(), Item::Value(crate::io::script::Array::from_entries(0, 0, Vec::new()).into())));
        }
        let start = *cursor;
        let header = Header::read(cursor)?;
        let item = match header.class {
            CELL => {
                let cells = (0..header.count()).map(|_| Ok(self.item(cursor, depth + 1)?.1));
                Item::Cells(header.sizes.first().copied().unwrap_or(0), cells.collect::<Result<_>>()?)
            }
            STRUCT | OBJECT => {
                let class = if header.class == OBJECT { cursor.element()?.text() } else { String::new() };
                Item::Structs(class, self.structs(cursor, header.count(), depth)?)
            }
            OPAQUE => {
                // These are the names of the type system and of the class, which the properties repeat.
                cursor.element().and_then(|_| cursor.element())?;
                Item::Opaque(self.item(cursor, depth + 1)?.1.into())
            }
            CHARACTERS => Item::Value(Value::Text(cursor.element()?.text().into())),
            SPARSE..=15 => numbers(cursor, &header)?,
            _ => {
                *cursor = start;
                cursor.take(size.next_multiple_of(8).min(cursor.bytes.len()))?;
                header.refuse(error!("it is a function or of another kind that cannot be read")).1
            }
        };
        Ok((header.name, item))
    }

    fn structs(&mut self, cursor: &mut Cursor<'_>, count: usize, depth: usize) -> Result<Vec<Fields>> {
        let (length, names) = (cursor.element()?.size(0)?.max(1), cursor.element()?.data);
        let names: Vec<String> = names
            .bytes
            .chunks(length)
            .map(|bytes| Element { kind: 1, data: Cursor { bytes, ..names } }.text())
            .collect();
        self.spend(count.saturating_mul(64))?;
        let mut fields = || names.iter().map(|name| Ok((name.clone(), self.item(cursor, depth + 1)?.1))).collect();
        (0..count).map(|_| fields()).collect()
    }
}

fn numbers(cursor: &mut Cursor<'_>, header: &Header) -> Result<Item> {
    let places = if header.class == SPARSE { Some([cursor.element()?.keep(), cursor.element()?.keep()]) } else { None };
    let real = cursor.element()?;
    let imaginary = header.is_complex.then(|| cursor.element()).transpose()?;
    let value = header.shape().map(|shape| {
        let numbers = Numbers { real: real.keep(), imaginary: imaginary.map(|part| part.keep()) };
        Value::stored(shape, move || {
            let Some([rows, starts]) = &places else { return numbers.dense(shape) };
            let (rows, starts, numbers) = (rows.element(), starts.element(), &numbers);
            let spans = (0..shape.1).map(|j| Ok(starts.size(j)?..starts.size(j + 1)?)).collect::<Result<Vec<_>>>()?;
            let entries = spans
                .into_iter()
                .enumerate()
                .flat_map(|(j, span)| span.map(move |at| Ok((rows.size(at)?, j, numbers.at(at)?))));
            sparse(shape, entries)
        })
    });
    let value =
        value.unwrap_or_else(|cause| if header.name.is_empty() { cause } else { cause.at(&header.name) }.into());
    Ok(if [BYTES, WORDS].contains(&header.class) {
        Item::Unsigned(value, real.keep().into())
    } else {
        Item::Value(value)
    })
}
