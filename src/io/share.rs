//! A share of a design as text, which passes between machines. Each float is written as its bits, so none is rounded.

use serde::{Deserialize, Serialize};

use super::cost_claims::{cover_to_json, whole_cover};
use super::json_reader::Node;
use crate::error::{Result, error};
use crate::io::json::Json;
use crate::numeric::Mat;
use crate::synthesis::{Share, Standing, Trial};

#[derive(Serialize, Deserialize)]
struct ShareJson {
    part: usize,
    parts: usize,
    fingerprint: u32,
    /// Each trial is a row of hexadecimal words.
    trials: Vec<String>,
    /// The cover of a branch and bound, as a certificate has it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    cover: Option<String>,
    #[serde(default)]
    was_cut: bool,
}

impl Share {
    /// The text that `gainsmith design --part` prints.
    pub fn to_json(&self) -> String {
        format!("{}\n", self.document())
    }

    pub(crate) fn document(&self) -> Json {
        let Self { part, parts, fingerprint, was_cut, .. } = *self;
        let cover = self.cover.as_ref().map(|cover| cover_to_json(cover).to_string());
        Json::of(&ShareJson {
            part,
            parts,
            fingerprint,
            trials: self.trials.iter().map(encode).collect(),
            cover,
            was_cut,
        })
    }

    /// Reads that text.
    pub fn from_json(text: impl AsRef<[u8]>) -> Result<Self> {
        let read = |ShareJson { part, parts, fingerprint, trials, cover, was_cut }| {
            let cover = cover.map(|text: String| whole_cover(Node::parse(&text)?)).transpose().ok()?;
            let trials = trials.iter().map(|trial| decode(trial)).collect::<Option<_>>()?;
            (1..=parts).contains(&part).then_some(Self { fingerprint, part, parts, trials, cover, was_cut })
        };
        serde_json::from_slice(text.as_ref())
            .ok()
            .and_then(read)
            .ok_or_else(|| error!(Content: "this is not what design prints with --part"))
    }
}

fn encode(trial: &Trial) -> String {
    let Standing { excess, overrun, value } = trial.standing;
    let counts = [trial.start, trial.at_rest.into(), trial.gain.nrows(), trial.gain.ncols()].map(|count| count as u64);
    let floats = [&[excess, overrun, value], trial.gain.as_slice(), &trial.inverse_hessian].concat();
    let words = counts.into_iter().chain(floats.into_iter().map(f64::to_bits));
    words.map(|word| format!("{word:x}")).collect::<Vec<_>>().join(" ")
}

fn decode(text: &str) -> Option<Trial> {
    let words: Vec<u64> = text.split(' ').map(|word| u64::from_str_radix(word, 16).ok()).collect::<Option<_>>()?;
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
