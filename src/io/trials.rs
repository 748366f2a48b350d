//! Trials as text, for passing them between machines. Floats go by their bits, so nothing changes on the way.

use crate::design::{Standing, Trial};
use crate::error::{Result, error};
use crate::io::json::{Json, object};
use crate::numeric::Mat;

pub(crate) fn to_json(trials: &[Trial]) -> Json {
    let encode = |trial: &Trial| {
        let Standing { excess, overrun, value } = trial.standing;
        let floats = [excess, overrun, value]
            .into_iter()
            .chain(trial.gain.iter().copied())
            .chain(trial.inverse_hessian.iter().copied());
        let words = [trial.start, trial.at_rest.into(), trial.gain.nrows(), trial.gain.ncols()]
            .map(|count| count as u64)
            .into_iter()
            .chain(floats.map(f64::to_bits));
        words.map(|word| format!("{word:x}")).collect::<Vec<_>>().join(" ")
    };
    object! { "trials": Json::list(trials.iter().map(encode)) }
}

pub(crate) fn from_json(bytes: &[u8]) -> Result<Vec<Trial>> {
    let decode = |text: &serde_json::Value| {
        let words: Vec<u64> =
            text.as_str()?.split(' ').map(|word| u64::from_str_radix(word, 16).ok()).collect::<Option<_>>()?;
        let (counts, floats) = words.split_first_chunk::<4>()?;
        let ([start, at_rest, rows, columns], floats) =
            (counts.map(|count| count as usize), floats.iter().copied().map(f64::from_bits).collect::<Vec<_>>());
        let (&[excess, overrun, value], rest) = floats.split_first_chunk()?;
        let (gain, inverse_hessian) = rest.split_at_checked(rows.checked_mul(columns)?)?;
        Some(Trial {
            start,
            at_rest: at_rest == 1,
            gain: Mat::from_column_slice(rows, columns, gain),
            standing: Standing { excess, overrun, value },
            inverse_hessian: inverse_hessian.to_vec(),
        })
    };
    let document: Option<serde_json::Value> = serde_json::from_slice(bytes).ok();
    document
        .and_then(|document| document.get("trials")?.as_array()?.iter().map(decode).collect())
        .ok_or_else(|| error!("this is not the output of design --part"))
}
