//! The functions that read or change the workspace itself, and the calls that are not understood.

use std::rc::Rc;

use super::functions::substituted;
use super::scalar::of_bool;
use super::syntax::{Expression, Path, Program, is_among, name_length, parse_expression, parse_program};
use super::trace::Operation;
use super::value::{Record, Traced, Value};
use super::workspace::Workspace;
use crate::algebra::Fraction;
use crate::error::{Halt, Result, bail, ensure, error};
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Rational, Ring};
use crate::model::{ParameterValues, PlantParameter};

/// These can set any variable.
const UNBOUNDED: &str = "eval evalc evalin assignin run source feval uiload uiimport";
/// These are no scripts, although they may stand alone, and they change no variable.
const HARMLESS: &str = "clc close figure format hold grid axis clf cla shg drawnow pkg warning more who whos tic toc \
                        pause disp display fprintf printf echo legend title xlabel ylabel box zoom diary addpath save \
                        help beep home sgrid zgrid ngrid rng print plot subplot colorbar gcf gca ver keyboard sysic \
                        simulink sisotool rltool commandwindow snapnow ans error nexttile";
/// Given a system, these return figures or signals and never another system.
const MEASUREMENTS: &str = "step impulse lsim initial bode bodemag nyquist nichols sigma margin allmargin stepinfo \
                            lsiminfo pole zero tzero eig damp dcgain bandwidth evalfr freqresp norm hinfnorm rlocus \
                            rlocfind pzmap iopzmap isstable isproper isct isdt zpkdata gram hsvd rank roots stepplot \
                            bodeplot rlocusplot nyquistplot getPeakGain getGainCrossover lqr dlqr lqi lqry";

impl Workspace<'_> {
    /// The results of a call, or `None` where no function here has this name.
    pub(super) fn call_builtin(
        &mut self,
        name: &str,
        written: &[Expression],
        arguments: &[Traced],
        outputs: usize,
    ) -> Option<Vec<Traced>> {
        let words: Option<Vec<&str>> = arguments.iter().map(|argument| argument.value.text().ok()).collect();
        let result = match (name, arguments, words.as_deref()) {
            ("struct", ..) => record_of(arguments),
            ("nargin", [], _) => Ok(Value::count(self.scope.argument_count)),
            ("exist", _, Some([variable, "var"])) if self.scope.unseen_source.is_none() => {
                Ok(of_bool(self.variable(variable).is_some()).into())
            }
            ("sym" | "str2sym", [only, ..], _) => self.symbolic(only),
            ("ureal", ..) => self.uncertain(arguments),
            ("subs" | "eval", [formulas], _) if name == "subs" || formulas.value.is_array() => {
                substituted(&formulas.value, &|symbol| self.variable(symbol).and_then(|own| own.value.scalar().ok()))
            }
            ("load", _, Some([.., _])) if outputs > 0 => {
                self.saved(&words.unwrap_or_default()).map(|record| Value::Records(vec![record].into()))
            }
            // This is the value of a formula that was not understood. As a statement, it could be any code.
            ("eval", [formulas], None) if outputs > 0 => formulas.value.array().map(Value::Array),
            _ => return self.call_command(name, written, arguments, words.as_deref()).then(Vec::new),
        };
        Some(vec![self.record(Operation::Call(name.into()), arguments, result.map_err(Halt::from), false)])
    }

    /// Carries out a function that has no result, and tells whether there is one of this name.
    fn call_command(
        &mut self,
        name: &str,
        written: &[Expression],
        arguments: &[Traced],
        words: Option<&[&str]>,
    ) -> bool {
        match (name, words) {
            ("clear" | "clearvars", Some(words)) => self.clear(words),
            ("global" | "persistent", Some(words)) => words.iter().for_each(|word| self.share(word, name == "global")),
            ("syms", Some(words)) => self.declare_symbols(words),
            ("load", Some(words @ [_, ..])) => self.load(words),
            ("run" | "source", Some([file])) if self.neighbour(file.trim_end_matches(".m")).is_some() => {
                self.call_unknown(file.trim_end_matches(".m"), &[], 0);
            }
            ("set", _) => {
                if let ([Expression::Path(target), ..], [system, options @ ..]) = (written, arguments) {
                    self.set_properties(target, system, options);
                }
            }
            _ if is_among(name, UNBOUNDED) || is_among(name, "load clear clearvars") => {
                self.spoil_all(error!("{name} could change the plant, and is not understood"));
            }
            _ => return false,
        }
        true
    }

    pub(super) fn call_unknown(&mut self, name: &str, arguments: &[Traced], outputs: usize) -> Vec<Traced> {
        let is_familiar = is_among(name, HARMLESS) || is_among(name, MEASUREMENTS);
        if let Some(program) = self.neighbour(name).filter(|_| !is_familiar) {
            self.record(Operation::Call(name.into()), arguments, Ok(Value::count(0)), false);
            return self.run_neighbour(&program, arguments, outputs);
        }
        let cause = match (arguments, &self.scope.unseen_source) {
            ([], Some(source)) => error!("{name} is not defined, unless by {source}"),
            ([], None) => error!("{name} is not defined"),
            _ => error!("{name} is not a function or a variable that is understood"),
        };
        if !is_familiar && arguments.is_empty() && outputs == 0 {
            self.spoil_all(error!(
                "{name} may be a script that could change the plant, but there is no {name}.m beside this one"
            ));
        } else if !is_familiar && !arguments.is_empty() && outputs == 0 && self.neighbours.is_none() {
            let cause = self.locate(error!("{name} could change the global variables, and is not understood"));
            self.scope.globals.clone().iter().for_each(|global| self.spoil(global, &cause, &[]));
        }
        let is_system = !is_familiar && arguments.iter().any(|argument| argument.value.is_system());
        let result = |index: usize| {
            self.record(Operation::Call(name.into()), arguments, Err(cause.clone().into()), is_system && index == 0)
        };
        (0..outputs.max(1)).map(result).collect()
    }

    fn neighbour(&mut self, name: &str) -> Option<Rc<Program>> {
        let neighbours = self.neighbours?;
        let parse = || neighbours.script(name).and_then(|text| parse_program(&text).ok()).map(Rc::new);
        self.neighbour_programs.entry(name.into()).or_insert_with(parse).clone()
    }

    fn clear(&mut self, words: &[&str]) {
        let keeps = words.iter().any(|word| is_among(word, "-except -x"));
        let names: Vec<&str> =
            words.iter().copied().filter(|word| !word.starts_with('-') && !is_among(word, "all variables")).collect();
        let is_named = |variable: &str| {
            names
                .iter()
                .any(|name| name.strip_suffix('*').map_or(*name == variable, |start| variable.starts_with(start)))
        };
        let cleared: Vec<String> = self
            .scope
            .variables
            .keys()
            .filter(|variable| names.is_empty() || is_named(variable) != keeps)
            .cloned()
            .collect();
        for name in cleared {
            self.scope.variables.remove(&name);
            self.scope.globals.remove(&name);
            self.record(
                Operation::Clearing { name: name.into(), scope: self.scope.id },
                &[],
                Ok(Value::count(0)),
                false,
            );
        }
        if names.is_empty() {
            self.scope.unseen_source = None;
        }
    }

    fn share(&mut self, name: &str, is_global: bool) {
        if is_global {
            self.scope.globals.insert(name.into());
        }
        match self.variable(name).cloned().filter(|_| is_global) {
            Some(value) => self.bind(name, value),
            None if is_global && self.scope.variables.contains_key(name) => {
                self.bind(name, self.scope.variables[name].clone())
            }
            None => self.spoil(name, &self.locate(error!("{name} gets its value outside this file")), &[]),
        }
    }

    fn declare_symbols(&mut self, words: &[&str]) {
        let values = if words.contains(&"positive") { ParameterValues::Positive } else { ParameterValues::Real };
        for word in
            words.iter().filter(|word| !is_among(word, "real positive integer rational clear") && name_length(word) > 0)
        {
            let name = &word[..name_length(word)];
            let symbol = if name == *word {
                Ok(self.symbol(name, values.clone()))
            } else {
                Err(error!("the symbolic function {word} is not understood").into())
            };
            let symbol = self.record(Operation::Other, &[], symbol, false);
            self.assign_to(&Path { name: name.into(), accesses: Vec::new() }, symbol);
        }
    }

    fn symbol(&mut self, name: &str, values: ParameterValues) -> Value {
        self.declare(PlantParameter { name: name.into(), values });
        Fraction::symbol(name).into()
    }

    fn symbolic(&mut self, argument: &Traced) -> Result<Value> {
        match &argument.value {
            Value::Text(name) if name_length(name) == name.len().max(1) => Ok(self.symbol(name, ParameterValues::Real)),
            Value::Text(text) => Ok(self.evaluate(&parse_expression(text)?).value),
            other => Ok(other.clone()),
        }
    }

    /// `ureal(name, nominal)`, with `Range`, `PlusMinus` or `Percentage`.
    fn uncertain(&mut self, arguments: &[Traced]) -> Result<Value> {
        let [name, nominal, options @ ..] = arguments else { bail!("ureal needs a name and a nominal value") };
        let (name, nominal) = (name.value.text()?, nominal.value.number()?);
        ensure!(name_length(name) == name.len().max(1), "the name of a ureal must be that of a variable");
        let mut offsets = [Rational::integer(-1), Rational::one()];
        for pair in options.chunks(2) {
            let [option, value] = pair else { bail!("the options of ureal come as names and values") };
            let option = option.value.text()?.to_lowercase();
            if is_among(&option, "mode autosimplify") {
                continue;
            }
            let ends = match value.value.numbers()?.entries() {
                [half] if !option.starts_with('r') => [-half.magnitude(), half.magnitude()],
                [low, high] => [low.clone(), high.clone()],
                _ => bail!("the {option} of a ureal needs two numbers"),
            };
            offsets = match option.get(..2) {
                Some("ra") => ends.map(|end| end.minus(&nominal)),
                Some("pl") => ends,
                Some("pe") => ends.map(|end| end.times(&nominal.magnitude()).times(&fraction(1, 100))),
                _ => bail!("the option {option} of ureal is not understood"),
            };
        }
        let [low, high] = offsets.map(|offset| nominal.plus(&offset));
        Ok(self.symbol(name, ParameterValues::range(low, Some(nominal), high)?))
    }

    /// The variables that `load FILE NAME...` asks for.
    fn saved(&mut self, words: &[&str]) -> Result<Record> {
        let mut words = words.iter().filter(|word| !word.starts_with('-'));
        let (file, names) = (words.next().copied().unwrap_or_default(), Vec::from_iter(words.copied()));
        let neighbours = self.neighbours.ok_or_else(|| error!("the script has no folder to look for {file} in"))?;
        // Each reading of a file counts as much work, so that a loop cannot repeat it without end.
        self.charge(crate::model::limits::LOOP_WORK / 10);
        let mut variables = neighbours.saved_variables(file)?;
        variables.retain(|name, _| names.is_empty() || names.contains(&name.as_str()));
        Ok(variables)
    }

    fn load(&mut self, words: &[&str]) {
        let words: Vec<&str> = words.iter().copied().filter(|word| !word.starts_with('-')).collect();
        let cause = match self.saved(&words) {
            Ok(variables) => {
                let assign = |(name, value)| self.assign_to(&Path { name, accesses: Vec::new() }, value);
                return variables.into_iter().for_each(assign);
            }
            Err(cause) => self.locate(error!("load could change the plant, and its file was not read: {cause}")),
        };
        let file = std::path::Path::new(words.first().copied().unwrap_or_default());
        // A table in a text file becomes one variable, which has the file's name.
        let is_table = file.extension().is_some_and(|ending| is_among(&ending.to_string_lossy(), "txt dat csv"));
        match words.get(1..).unwrap_or_default() {
            [] if is_table => self.spoil(&file.file_stem().unwrap_or_default().to_string_lossy(), &cause, &[]),
            names if !names.is_empty() && names.iter().all(|name| name_length(name) == name.len()) => {
                names.iter().for_each(|name| self.spoil(name, &cause, &[]));
            }
            _ => self.spoil_all(cause),
        }
    }

    /// `set` on anything but a system, such as a figure, changes no variable.
    fn set_properties(&mut self, target: &Path, system: &Traced, options: &[Traced]) {
        let is_label = |pair: &[Traced]| pair[0].value.text().is_ok_and(super::properties::is_label);
        if !system.value.is_system() || options.chunks(2).all(is_label) {
            return;
        }
        let changed = options.chunks(2).try_fold(system.value.clone(), |changed, pair| -> Result<Value> {
            let [name, value] = pair else { bail!("set takes names and values") };
            Ok(changed.system()?.with(name.value.text()?, &value.value)?.into())
        });
        let inputs: Vec<Traced> = [system].into_iter().chain(options).cloned().collect();
        let changed = self.record(Operation::Call("set".into()), &inputs, changed.map_err(Halt::from), true);
        self.assign_to(target, changed);
    }
}

/// `struct(name, value, ...)`. A cell array among the values makes an array of structs.
fn record_of(arguments: &[Traced]) -> Result<Value> {
    let cells = |argument: &Traced| {
        if let Value::Cells(cells) = &argument.value { cells.entries().to_vec() } else { vec![argument.clone()] }
    };
    let count = arguments.iter().map(|argument| cells(argument).len()).find(|&count| count != 1).unwrap_or(1);
    let mut records = vec![Record::new(); count];
    for pair in arguments.chunks(2) {
        let [name, values] = pair else { bail!("struct takes names and values") };
        let (name, values) = (name.value.text()?, cells(values));
        ensure!([1, count].contains(&values.len()), "the cell arrays of struct differ in size");
        records
            .iter_mut()
            .zip(values.iter().cycle())
            .for_each(|(record, value)| _ = record.insert(name.into(), value.clone()));
    }
    Ok(Value::Records(records.into()))
}
