//! Writing MATLAB's binary files of level 5.

use super::elements::MATRIX;
use crate::numeric::Mat;

/// What a binary result file holds under one name.
pub(crate) enum Array {
    Numbers(Mat),
    Text(String),
}

fn element(kind: u32, data: &[u8]) -> Vec<u8> {
    let mut bytes = [&kind.to_le_bytes(), &(data.len() as u32).to_le_bytes(), data].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

pub(crate) fn write(arrays: &[(String, Array)]) -> Vec<u8> {
    let mut file = format!("{:<116}", "MATLAB 5.0 MAT-file, written by gainsmith").into_bytes();
    file.extend(b"\0\0\0\0\0\0\0\0\0\x01IM");
    for (name, array) in arrays {
        // The format's numbers for the class, then for the type of the data.
        let (class, (rows, columns), data) = match array {
            Array::Numbers(matrix) => (
                6u64,
                matrix.shape(),
                element(9, &matrix.iter().flat_map(|entry| entry.to_le_bytes()).collect::<Vec<_>>()),
            ),
            Array::Text(text) => (
                4,
                (1, text.encode_utf16().count()),
                element(17, &text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()),
            ),
        };
        let sizes = [rows, columns].map(|size| (size as u32).to_le_bytes()).concat();
        file.extend(element(
            MATRIX,
            &[element(6, &class.to_le_bytes()), element(5, &sizes), element(1, name.as_bytes()), data].concat(),
        ));
    }
    file
}
