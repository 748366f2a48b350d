//! Finding the plant in a file that designs nothing: among the systems it analyses, and the variables it ends with.

use super::candidate::{Candidate, Form};
use super::{Script, names};
use crate::error::{Error, Result, bail, ensure, error};
use crate::io::options::ReadOptions;
use crate::io::script::{DEEPEST_STRUCT, Record, StepId, Traced, Value};
use crate::model::{Key, limits};

/// The variable of a key. Its documented spelling comes first, and then any letter case.
fn spelled(record: &Record, key: Key) -> Option<&Traced> {
    record.get(key.name()).or_else(|| record.iter().find(|(name, _)| Key::named(name) == Some(key)).map(|(_, own)| own))
}

impl Script<'_> {
    /// The plants that a record spells out with the documented keys.
    pub(super) fn spelled_plants(&self, record: &Record, beside: Option<&Record>) -> Vec<Form> {
        let matrix = |key: Key| {
            spelled(record, key)
                .filter(|own| own.value.is_array() || (own.value.cause().is_some() && !own.value.is_system()))
                .cloned()
        };
        let beside = beside.cloned();
        let formula = record
            .get("tf")
            .filter(|own| own.value.text().is_ok())
            .map(|text| Form::Formula { text: text.clone(), beside: beside.clone() });
        let ratio =
            matrix(Key::Num).zip(matrix(Key::Den)).map(|(num, den)| Form::Ratio { num, den, beside: beside.clone() });
        let matrices = matrix(Key::A).map(|a| Form::Matrices { a, b: matrix(Key::B), beside });
        [matrices, ratio, formula].into_iter().flatten().collect()
    }

    /// The plant of each element of a list: a cell array, or an array of structs.
    pub(super) fn plants_of_list(&self, list: &Value) -> Option<Vec<Option<Form>>> {
        let of_record = |record: &Record| self.spelled_plants(record, Some(record)).into_iter().next();
        match list {
            Value::Records(records) => Some(records.iter().map(of_record).collect()),
            Value::Cells(cells) => {
                let of_cell = |cell: &Traced| match &cell.value {
                    Value::Records(records) => records.iter().map(of_record).collect(),
                    other => vec![other.is_system().then(|| Form::System(cell.clone()))],
                };
                Some(cells.transpose().entries().iter().flat_map(of_cell).collect())
            }
            _ => None,
        }
    }

    pub(super) fn all_of_list(&self, name: &str, forms: Vec<Option<Form>>) -> Result<Vec<Candidate>> {
        ensure!(!forms.is_empty(), "{name} is empty");
        limits::check_plant_count(forms.len())?;
        let is_single = forms.len() == 1;
        let candidate = |(index, form): (usize, Option<Form>)| {
            let own = if is_single { name.into() } else { format!("{name}({})", index + 1) };
            let form = form.ok_or_else(|| error!("{own} holds no plant: it needs A and B, or num and den, or tf"))?;
            Ok(Candidate { name: Some(own), ..self.candidate(form, None) })
        };
        forms.into_iter().enumerate().map(candidate).collect()
    }

    /// The set of plants that one gain is to serve: a variable `plants`, or a lone array of structs that are plants.
    pub(super) fn listed_plants(&self) -> Result<Option<Vec<Candidate>>> {
        let is_set = |(name, own): &(&String, &Traced)| match &own.value {
            _ if name.eq_ignore_ascii_case("plants") => self.plants_of_list(&own.value).is_some(),
            Value::Records(records) => {
                records.len() > 1
                    && records
                        .iter()
                        .all(|record| self.spelled_plants(record, None).iter().any(|form| self.is_complete(form)))
            }
            _ => false,
        };
        let sets: Vec<(&String, &Traced)> = self.variables.iter().filter(is_set).collect();
        let has_loose_plant = self.spelled_plants(self.variables, None).iter().any(|form| self.is_complete(form));
        match (sets.as_slice(), has_loose_plant) {
            ([], _) => Ok(None),
            ([(name, own)], false) => {
                self.all_of_list(name, self.plants_of_list(&own.value).unwrap_or_default()).map(Some)
            }
            ([(name, _)], true) => {
                bail!("both the loose variables and {name} hold a plant; choose with --var, as in --var {name}")
            }
            ([(first, _), (second, _), ..], _) => {
                bail!("both {first} and {second} hold plants; choose with --var, as in --var {first}")
            }
        }
    }

    /// Whether the keys have the sizes of a plant, as far as they are known.
    fn is_complete(&self, form: &Form) -> bool {
        let Form::Matrices { a, b, .. } = form else { return true };
        b.as_ref().is_some_and(|b| match (a.value.shape(), b.value.shape()) {
            (Ok((rows, columns)), Ok(b)) => rows == columns && rows > 0 && (b.0 == rows || b == (1, rows)),
            _ => true,
        })
    }

    fn collect_leftovers(&self, record: &Record, depth: usize, forms: &mut Vec<Form>) {
        forms.extend(self.spelled_plants(record, None).into_iter().filter(|form| self.is_complete(form)));
        for own in record.values() {
            match &own.value {
                Value::Records(records) if records.len() == 1 && depth < DEEPEST_STRUCT => {
                    self.collect_leftovers(&records[0], depth + 1, forms)
                }
                value if value.is_system() => forms.extend(self.plants_in(own.step, false)),
                _ => {}
            }
        }
    }

    /// A pair such as `Ap` and `Bp` counts only where the file has no other plant.
    fn sibling_pairs(&self) -> Vec<Form> {
        let pair = |(name, a): (&String, &Traced)| {
            let b = self.variables.get(&names::sibling(name, 'B')?).filter(|b| b.value.is_array())?;
            let form = Form::Matrices { a: a.clone(), b: Some(b.clone()), beside: None };
            (a.value.is_array() && a.value.shape().ok()?.0 > 1 && self.is_complete(&form)).then_some(form)
        };
        self.variables.iter().filter_map(pair).collect()
    }

    pub(super) fn without_design(
        &self,
        analysed: Vec<Candidate>,
        options: &ReadOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Candidate>> {
        let mut forms = Vec::new();
        self.collect_leftovers(self.variables, 0, &mut forms);
        let is_open = |own: &Candidate| !self.designed.contains(&own.step());
        let mut left: Vec<Candidate> =
            forms.into_iter().map(|form| self.candidate(form, None)).filter(is_open).collect();
        let is_scalar = |own: &Candidate| !own.anchor().value.is_system() && own.anchor().value.shape() == Ok((1, 1));
        if !left.iter().all(is_scalar) || !analysed.is_empty() {
            left.retain(|own| !is_scalar(own) || matches!(own.form, Form::Formula { .. }));
        }
        if left.is_empty() && analysed.is_empty() {
            // An `A` without a fitting `B` goes on to get the error that names its fault.
            let siblings = self.sibling_pairs();
            let forms = if siblings.is_empty() || options.is_for_observer {
                self.spelled_plants(self.variables, None)
            } else {
                siblings
            };
            left = forms
                .into_iter()
                .map(|form| self.candidate(form, None))
                .filter(|own| is_open(own) && (!is_scalar(own) || own.name.as_deref() == Some("A")))
                .collect();
        }
        if !analysed.is_empty() {
            // Beside the systems that are analysed, only what the script then built from them is in question.
            let built = self.trace.descendants(analysed.iter().map(|own| self.trace.origin(own.step())));
            left.retain(|own| built.contains(&own.step()) && own.anchor().value.cause().is_none());
        }
        let has_analysis = !analysed.is_empty();
        let mut all: Vec<Candidate> = analysed.into_iter().chain(left).collect();
        all.sort_by_key(Candidate::step);
        let sampled = self.take_sampled_copies(&mut all);
        let mut all = self.distinct(all, warnings);
        if !has_analysis {
            // What went into another candidate is a part of that one.
            let is_part = |own: &Candidate, whole: &Candidate| {
                own.step() != whole.step()
                    && self.trace.ancestors([whole.step()]).contains(&own.step())
                    && (whole.name.as_deref().is_some_and(names::suggests_plant)
                        || !self.is_compensated(whole.step(), own.step()))
            };
            all = all.iter().filter(|own| !all.iter().any(|whole| is_part(own, whole))).cloned().collect();
        }
        self.prefer_documented_keys(&mut all, warnings);
        if let ([_], Some(copy)) = (all.as_slice(), sampled.first()) {
            let name = self.selector(copy);
            warnings.push(format!(
                "the continuous plant is taken, and not its sampled copy {name}; use --sample, or --var {name}"
            ));
        }
        Ok(all)
    }

    /// Removes the results of `c2d`, where their continuous system is a candidate too.
    fn take_sampled_copies(&self, all: &mut Vec<Candidate>) -> Vec<Candidate> {
        let sources = self.trace.descendants(all.iter().map(|own| self.trace.origin(own.step())));
        let is_sampling = |step: &StepId| {
            matches!(self.trace.function(*step), Some("c2d" | "c2dm"))
                && self.trace[*step].inputs.iter().any(|input| sources.contains(input))
        };
        let copies = self.trace.descendants(self.trace.ids().filter(is_sampling));
        all.extract_if(.., |own| copies.contains(&own.step())).collect()
    }

    /// In a saved workspace, loose matrices under the documented keys are the plant, whatever objects lie beside them.
    fn prefer_documented_keys(&self, all: &mut Vec<Candidate>, warnings: &mut Vec<String>) {
        let Some(Form::Matrices { a, .. }) =
            self.spelled_plants(self.variables, None).into_iter().find(|form| self.is_complete(form))
        else {
            return;
        };
        let is_documented = |own: &Candidate| {
            self.system_of(own)
                .is_some_and(|system| system.states(self.budget).is_ok_and(|model| Ok(model.a) == a.value.real()))
        };
        let is_object = |own: &Candidate| matches!(own.form, Form::System(_));
        if self.trace[a.step].line == 0
            && all.len() > 1
            && let Some(index) = all.iter().position(is_documented)
        {
            let plant = all.remove(index);
            let others: Vec<String> = all.extract_if(.., |own| is_object(own)).map(|own| self.selector(&own)).collect();
            if !others.is_empty() {
                warnings
                    .push(format!("A and B are taken for the plant, and not {}; choose with --var", others.join(", ")));
            }
            all.insert(0, plant);
        }
    }

    /// Why a file has no plant, as near to the cause as the trace shows.
    pub(super) fn why_none(&self) -> Error {
        let could_be_plant = |name: &str| names::suggests_system(name) || names::sibling(name, 'B').is_some();
        let failed = self.trace.ids().find_map(|step| {
            let (value, name) = (&self.trace[step].value, self.trace.name(step)?);
            let lacks_variable = value.cause().is_some_and(|cause| cause.to_string().ends_with(": s is not defined"));
            value.cause().filter(|_| {
                (value.is_system() || lacks_variable || could_be_plant(name)) && !self.designed.contains(&step)
            })
        });
        let arrays = self.variables.iter().filter(|(_, own)| own.value.is_array());
        let sized = arrays.filter_map(|(name, own)| {
            own.value
                .shape()
                .ok()
                .filter(|shape| shape.0 > 1)
                .map(|(rows, columns)| format!("{name} ({rows}×{columns})"))
        });
        let matrices = sized.take(12).collect::<Vec<_>>().join(", ");
        let what = "no plant was found: there is no ss, tf or zpk system, and no A and B or num and den";
        match failed {
            Some(cause) if cause.to_string().ends_with(": s is not defined") => {
                error!("{cause}; define it with s = tf('s')")
            }
            Some(cause) => error!("{cause}; and so {what}"),
            None if !self.designed.is_empty() => {
                error!("only a closed loop or a controller was found; name the plant with --var")
            }
            None if matrices.is_empty() => error!("{what}"),
            None => error!("{what}. Its matrices are {matrices}; name them with --var A=NAME,B=NAME"),
        }
    }
}
