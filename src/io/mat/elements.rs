//! The runs of numbers and characters that a `.mat` file is made of, in either byte order.

use crate::algebra::Fraction;
use crate::error::{Error, Result, ensure, error};
use crate::exact::{Matrix, Rational, Ring};
use crate::io::script::{Array, from_parts};
use crate::io::shortest_decimal;

pub(super) const MATRIX: u32 = 14;
pub(super) const COMPRESSED: u32 = 15;

pub(super) fn damaged() -> Error {
    error!("the .mat file is cut short or damaged")
}

#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub bytes: &'a [u8],
    pub big_endian: bool,
}

impl<'a> Cursor<'a> {
    pub fn take(&mut self, count: usize) -> Result<Self> {
        Ok(Self { bytes: self.bytes.split_off(..count).ok_or_else(damaged)?, ..*self })
    }

    /// The bytes as one unsigned number.
    fn bits(self) -> u64 {
        let join = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        if self.big_endian { self.bytes.iter().fold(0, join) } else { self.bytes.iter().rev().fold(0, join) }
    }

    pub fn word(&mut self) -> Result<u32> {
        Ok(self.take(4)?.bits() as u32)
    }

    pub fn element(&mut self) -> Result<Element<'a>> {
        let tag = self.word()?;
        if tag >> 16 != 0 {
            return Ok(Element { kind: tag & 0xffff, data: self.take(4)?.take((tag >> 16) as usize)? });
        }
        let size = self.word()? as usize;
        let data = self.take(size)?;
        self.take(if tag == COMPRESSED { 0 } else { (size.next_multiple_of(8) - size).min(self.bytes.len()) })?;
        Ok(Element { kind: tag, data })
    }
}

/// A run of values of one of the format's numbered types.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub kind: u32,
    pub data: Cursor<'a>,
}

impl Element<'_> {
    pub fn width(&self) -> usize {
        match self.kind {
            3 | 4 | 17 => 2,
            5..=7 | 18 => 4,
            9 | 12 | 13 => 8,
            _ => 1,
        }
    }

    pub fn count(&self) -> usize {
        self.data.bytes.len() / self.width()
    }

    fn bits(&self, index: usize) -> Result<u64> {
        let start = index.checked_mul(self.width()).ok_or_else(damaged)?;
        Cursor { bytes: self.data.bytes.get(start..).ok_or_else(damaged)?, ..self.data }
            .take(self.width())
            .map(Cursor::bits)
    }

    pub fn size(&self, index: usize) -> Result<usize> {
        Ok(if self.kind == 9 { f64::from_bits(self.bits(index)?) as usize } else { self.bits(index)? as usize })
    }

    pub fn number(&self, index: usize) -> Result<Option<Rational>> {
        let (bits, unused) = (self.bits(index)?, 64 - 8 * self.width());
        Ok(match self.kind {
            7 => shortest_decimal(f32::from_bits(bits as u32)),
            9 => shortest_decimal(f64::from_bits(bits)),
            1 | 3 | 5 | 12 => Some(Rational::integer((bits as i64) << unused >> unused)),
            2 | 4 | 6 | 13 => Some(Rational::from_integer(bits.into())),
            _ => return Err(damaged()),
        })
    }

    pub fn text(&self) -> String {
        let units = (0..self.count().min(4096)).filter_map(|index| self.size(index).ok());
        let text = if self.width() == 1 {
            String::from_utf8_lossy(&units.map(|unit| unit as u8).collect::<Vec<_>>()).into()
        } else {
            String::from_utf16_lossy(&units.map(|unit| unit as u16).collect::<Vec<_>>())
        };
        text.split('\0').next().unwrap_or_default().into()
    }

    pub fn keep(&self) -> Kept {
        Kept { kind: self.kind, bytes: self.data.bytes.into(), big_endian: self.data.big_endian }
    }
}

/// An element with a copy of its bytes, so that it can be converted after the file is closed.
pub(super) struct Kept {
    kind: u32,
    bytes: Vec<u8>,
    big_endian: bool,
}

impl Kept {
    pub fn element(&self) -> Element<'_> {
        Element { kind: self.kind, data: Cursor { bytes: &self.bytes, big_endian: self.big_endian } }
    }
}

/// The values of an array, which may be complex.
pub(super) struct Numbers {
    pub real: Kept,
    pub imaginary: Option<Kept>,
}

impl Numbers {
    /// `None` where it is not finite.
    pub fn at(&self, index: usize) -> Result<Option<Fraction>> {
        let imaginary =
            self.imaginary.as_ref().map_or(Ok(Some(Rational::zero())), |part| part.element().number(index))?;
        Ok(self
            .real
            .element()
            .number(index)?
            .zip(imaginary)
            .map(|(real, imaginary)| from_parts([real.into(), imaginary.into()])))
    }

    /// The file has the entries column by column.
    pub fn dense(&self, (rows, columns): (usize, usize)) -> Result<Array> {
        Matrix::from_fn(rows, columns, |i, j| i + j * rows).try_map(|&index| self.at(index))
    }
}

/// A matrix from the row, the column and the value of each entry that is not zero.
pub(super) fn sparse(
    (rows, columns): (usize, usize),
    entries: impl Iterator<Item = Result<(usize, usize, Option<Fraction>)>>,
) -> Result<Array> {
    let mut array = Matrix::filled(rows, columns, Some(Fraction::zero()));
    for entry in entries.take(rows * columns) {
        let (i, j, value) = entry?;
        ensure!(i < rows && j < columns, "{}", damaged());
        array[(i, j)] = value;
    }
    Ok(array)
}
