//! NumPy's `.npz` archives.

use std::io::{Cursor, Write};

use npyz::{DType, NpyFile, Order, TypeChar, WriterBuilder};

use super::mat::writer::Array;
use super::script::{Record, Value};
use super::{file, shortest_decimal};
use crate::algebra::Fraction;
use crate::error::{Error, Result, bail, ensure, error};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::limits;

fn damaged(cause: impl std::fmt::Display) -> Error {
    error!("the .npz file is damaged: {}", cause.to_string().lines().next().unwrap_or_default())
}

pub(super) fn read(bytes: &[u8]) -> Result<Record> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut variables, mut room) = (Record::new(), limits::FILE_BYTES);
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(damaged)?;
        let Some(name) = member.name().map_err(damaged)?.strip_suffix(".npy").map(String::from) else { continue };
        // An array that cannot be read matters only if the plant needs it.
        let value = if member.size() <= room.min(limits::ARRAY_BYTES) as u64 {
            let content = file::read_all(member, room)?;
            room -= content.len();
            value(content)
        } else {
            Err(error!(TooLarge: "the unpacked data is past the limit of {} states or 256 MiB", limits::STATES))
        };
        let value = value.unwrap_or_else(|cause| cause.at(&name).into());
        variables.insert(name, value.into());
    }
    Ok(variables)
}

/// Checks a header before `npyz` parses it. That parser trusts the lengths and sizes in it, and its time grows
/// exponentially with the depth of the brackets.
fn check_header(bytes: &[u8]) -> Result<()> {
    let length =
        bytes.get(8..if bytes.get(6) == Some(&1) { 10 } else { 12 }).ok_or_else(|| damaged("an array is cut short"))?;
    let header = bytes[8 + length.len()..]
        .get(..length.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
        .filter(|header| header.len() < 4096);
    let header = header.ok_or_else(|| damaged("an array's header is too long"))?;
    ensure!(header.iter().filter(|byte| b"{[(".contains(byte)).count() <= 2, "it holds records, not numbers");
    let sizes = header.split(|byte| !byte.is_ascii_digit()).filter(|digits| !digits.is_empty());
    ensure!(
        sizes.map(<[u8]>::len).sum::<usize>() <= 12,
        "it is past the limit of {} states, inputs or outputs",
        limits::STATES
    );
    Ok(())
}

fn value(bytes: Vec<u8>) -> Result<Value> {
    check_header(&bytes)?;
    let array = NpyFile::new(bytes.as_slice()).map_err(damaged)?;
    let DType::Plain(kind) = array.dtype() else { bail!("it holds records, not numbers") };
    let shape = match *array.shape() {
        [] => (1, 1),
        [length] => (1, length as usize),
        [rows, columns] => (rows as usize, columns as usize),
        ref shape => bail!("it has {} dimensions, but a matrix has 2", shape.len()),
    };
    if kind.type_char() == TypeChar::UnicodeStr && kind.size_field() < 4096 && shape == (1, 1) {
        return Ok(Value::Text(array.into_vec::<String>().map_err(damaged)?.concat().into()));
    }
    Ok(Value::stored(shape, move || numbers(&bytes, &kind, shape)))
}

fn numbers(bytes: &[u8], kind: &npyz::TypeStr, (rows, columns): (usize, usize)) -> Result<Matrix<Option<Fraction>>> {
    let array = NpyFile::new(bytes).map_err(damaged)?;
    let column_major = array.order() == Order::Fortran;
    fn values<T: npyz::Deserialize>(
        array: NpyFile<&[u8]>,
        convert: impl Fn(T) -> Option<Rational>,
    ) -> Result<Vec<Option<Rational>>> {
        array.data::<T>().map_err(damaged)?.map(|value| value.map(&convert).map_err(damaged)).collect()
    }
    fn integer(value: impl Into<num_bigint::BigInt>) -> Option<Rational> {
        Some(Rational::from_integer(value.into()))
    }
    let mut entries = match (kind.type_char(), kind.size_field()) {
        (TypeChar::Float, 8) => values::<f64>(array, shortest_decimal),
        (TypeChar::Float, 4) => values::<f32>(array, shortest_decimal),
        (TypeChar::Int, 8) => values::<i64>(array, integer),
        (TypeChar::Int, 4) => values::<i32>(array, integer),
        (TypeChar::Int, 2) => values::<i16>(array, integer),
        (TypeChar::Int, 1) => values::<i8>(array, integer),
        (TypeChar::Uint, 8) => values::<u64>(array, integer),
        (TypeChar::Uint, 4) => values::<u32>(array, integer),
        (TypeChar::Uint, 2) => values::<u16>(array, integer),
        (TypeChar::Uint, 1) => values::<u8>(array, integer),
        (TypeChar::Bool, _) => values::<bool>(array, |value| Some(Rational::integer(value.into()))),
        _ => bail!("its type is {kind}; save it as real numbers, with .astype(float)"),
    }?;
    let position = |i: usize, j: usize| if column_major { i + j * rows } else { i * columns + j };
    Ok(Matrix::from_fn(rows, columns, |i, j| entries[position(i, j)].take().map(Fraction::from)))
}

pub(crate) fn write(arrays: &[(String, Array)]) -> Result<Vec<u8>> {
    let pack = || -> std::result::Result<Vec<u8>, Box<dyn std::error::Error>> {
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, array) in arrays {
            let mut bytes = Vec::new();
            match array {
                Array::Numbers(matrix) => {
                    let shape = [matrix.nrows() as u64, matrix.ncols() as u64];
                    let is_scalar = matrix.len() == 1 && !name.starts_with(char::is_uppercase);
                    let mut writer = npyz::WriteOptions::<f64>::new()
                        .default_dtype()
                        .shape(if is_scalar { &[] } else { &shape })
                        .writer(&mut bytes)
                        .begin_nd()?;
                    writer.extend(matrix.transpose().iter().copied())?;
                    writer.finish()?;
                }
                Array::Text(text) => {
                    let kind = DType::Plain(format!("<U{}", text.chars().count().max(1)).parse()?);
                    let mut writer =
                        npyz::WriteOptions::<str>::new().dtype(kind).shape(&[]).writer(&mut bytes).begin_nd()?;
                    writer.push(text)?;
                    writer.finish()?;
                }
            }
            archive.start_file(
                format!("{name}.npy"),
                zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
            )?;
            archive.write_all(&bytes)?;
        }
        Ok(archive.finish()?.into_inner())
    };
    pack().map_err(|cause| error!("the archive could not be made: {cause}"))
}
