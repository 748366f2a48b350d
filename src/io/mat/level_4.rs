//! The `.mat` files of level 4, which hold only matrices and text.

use super::elements::{Cursor, Element, Numbers, damaged, sparse};
use crate::error::{Result, ensure, error};
use crate::io::script::{Record, Value};

/// The type's digits, the rows, the columns, whether it is complex, and the name.
pub(super) fn header(cursor: &mut Cursor<'_>) -> Result<(u32, usize, usize, bool, String)> {
    let [kind, rows, columns, complex, length] = [(); 5].map(|()| cursor.word().unwrap_or(u32::MAX));
    let is_header = kind / 100 == 10 * u32::from(cursor.big_endian)
        && kind % 100 < 53
        && kind % 10 < 3
        && complex < 2
        && (2..=4096).contains(&length);
    ensure!(is_header, "{}", damaged());
    Ok((
        kind % 100,
        rows as usize,
        columns as usize,
        complex == 1,
        Element { kind: 1, data: cursor.take(length as usize)? }.text(),
    ))
}

pub(super) fn read(mut cursor: Cursor<'_>) -> Result<Record> {
    let mut variables = Record::new();
    while !cursor.bytes.is_empty() {
        let (digits, rows, columns, is_complex, name) = header(&mut cursor)?;
        let mut values = Element { kind: [9, 7, 5, 3, 4, 2][digits as usize / 10], data: cursor };
        values.data = cursor.take(rows.saturating_mul(columns).saturating_mul(values.width()))?;
        let imaginary = is_complex.then(|| cursor.take(values.data.bytes.len())).transpose()?;
        let numbers =
            Numbers { real: values.keep(), imaginary: imaginary.map(|data| Element { data, ..values }.keep()) };
        let value = match digits % 10 {
            0 => Value::stored((rows, columns), move || numbers.dense((rows, columns))),
            1 => Value::Text(values.text().into()),
            _ if rows == 0 || columns != 3 => error!("the sparse matrix {name} is complex or damaged").into(),
            // A sparse matrix is a table of row, column and value, whose last line holds the size.
            _ => {
                let shape = (values.size(rows - 1)?, values.size(2 * rows - 1)?);
                Value::stored(shape, move || {
                    let position = |index: usize| numbers.real.element().size(index).map(|own| own.wrapping_sub(1));
                    sparse(
                        shape,
                        (0..rows - 1)
                            .map(|line| Ok((position(line)?, position(rows + line)?, numbers.at(2 * rows + line)?))),
                    )
                })
            }
        };
        ensure!(variables.len() < 100_000, "{}", damaged());
        variables.insert(name, value.into());
    }
    Ok(variables)
}
