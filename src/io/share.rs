//! A share of a design as text, for passing it between machines. Floats go by their bits, so nothing changes on the way.

use serde_json::Value;

use crate::error::{Result, error};
use crate::io::json::{Json, object};
use crate::numeric::Mat;
use crate::synthesis::{Share, Standing, Trial};

impl Share {
    /// The text that `gainsmith design --part` prints.
    pub fn to_json(&self) -> String {
        format!("{}\n", self.document())
    }

    pub(crate) fn document(&self) -> Json {
        object! {
            "part": self.part, "parts": self.parts, "fingerprint": self.fingerprint as usize,
            "trials": Json::list(self.trials.iter().map(encode)),
        }
    }

    /// Reads that text.
    pub fn from_json(text: impl AsRef<[u8]>) -> Result<Self> {
        let read = |document: Value| {
            let count = |key: &str| usize::try_from(document.get(key)?.as_u64()?).ok();
            let share = Self {
                fingerprint: count("fingerprint")?.try_into().ok()?,
                part: count("part")?,
                parts: count("parts")?,
                trials: document.get("trials")?.as_array()?.iter().map(decode).collect::<Option<_>>()?,
            };
            (1..=share.parts).contains(&share.part).then_some(share)
        };
        serde_json::from_slice(text.as_ref())
            .ok()
            .and_then(read)
            .ok_or_else(|| error!("this is not the output of design --part"))
    }
}

fn encode(trial: &Trial) -> String {
    let Standing { excess, overrun, value } = trial.standing;
    let counts = [trial.start, trial.at_rest.into(), trial.gain.nrows(), trial.gain.ncols()].map(|count| count as u64);
    let floats = [&[excess, overrun, value], trial.gain.as_slice(), &trial.inverse_hessian].concat();
    let words = counts.into_iter().chain(floats.into_iter().map(f64::to_bits));
    words.map(|word| format!("{word:x}")).collect::<Vec<_>>().join(" ")
}

fn decode(text: &Value) -> Option<Trial> {
    let words: Vec<u64> =
        text.as_str()?.split(' ').map(|word| u64::from_str_radix(word, 16).ok()).collect::<Option<_>>()?;
    let (counts, floats) = words.split_first_chunk::<4>()?;
    let [start, at_rest, rows, columns] = counts.map(|count| count as usize);
    let floats: Vec<f64> = floats.iter().copied().map(f64::from_bits).collect();
    let (&[excess, overrun, value], rest) = floats.split_first_chunk()?;
    let (gain, inverse_hessian) = rest.split_at_checked(rows.checked_mul(columns)?)?;
    Some(Trial {
        start,
        at_rest: at_rest == 1,
        gain: Mat::from_column_slice(rows, columns, gain),
        standing: Standing { excess, overrun, value },
        inverse_hessian: inverse_hessian.to_vec(),
    })
}
