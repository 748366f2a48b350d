//! How a request is declared. One declaration gives the typed struct, the description from which the command builds
//! its flags and help, and the reader that fills the struct from a command line or from Python's keywords.
//!
//! The type of a field says how its option is used:
//!
//! | Type | The option |
//! |---|---|
//! | `T`, which is a [`Value`] | is required |
//! | `Option<T>` | may be left out |
//! | `Vec<T>` | may be repeated |
//! | `bool` | is a switch |
//! | Another struct of options | stands for all the options of that struct |

use std::ffi::OsString;

use crate::error::{Error, ErrorKind, Result, bail, ensure, error};
use crate::exact::decimal::quoted;

/// Declares a struct of options. A field's doc comment is its help text, and the string after its type is the
/// placeholder for its value there. `under` gives the heading in the help.
macro_rules! options {
    (
        $(#[$meta:meta])*
        struct $name:ident $(under $heading:literal)? {
            $($(#[doc = $help:literal])* $field:ident: $type:ty $(= $placeholder:literal)?,)*
        }
    ) => {
        $(#[$meta])*
        pub(crate) struct $name {
            $($(#[doc = $help])* pub $field: $type,)*
        }

        impl $crate::jobs::options::Field for $name {
            fn describe(_: $crate::jobs::options::OptionSpec) -> Vec<$crate::jobs::options::OptionSpec> {
                let heading = concat!($($heading)?);
                [$(<$type as $crate::jobs::options::Field>::describe($crate::jobs::options::OptionSpec {
                    name: stringify!($field),
                    help: concat!($($help),*).trim(),
                    placeholder: concat!($($placeholder)?),
                    heading,
                    ..Default::default()
                }),)*]
                .concat()
            }

            fn read(_: &str, arguments: &mut $crate::jobs::options::Arguments) -> $crate::error::Result<Self> {
                Ok(Self { $($field: $crate::jobs::options::Field::read(stringify!($field), arguments)?,)* })
            }

            fn is_given(&self) -> bool {
                $($crate::jobs::options::Field::is_given(&self.$field))||*
            }
        }
    };
}

pub(crate) use options;

/// The description of one option.
#[derive(Clone, Default)]
pub(crate) struct OptionSpec {
    /// The field's name, which is also Python's keyword.
    pub name: &'static str,
    pub help: &'static str,
    pub placeholder: &'static str,
    pub heading: &'static str,
    pub kind: Kind,
    pub is_required: bool,
    pub is_repeated: bool,
}

/// What an option takes.
#[derive(Clone, Default)]
pub(crate) enum Kind {
    /// Any text. It may begin with a minus sign.
    #[default]
    Text,
    /// The name of a file.
    Path,
    /// One of these words, in any case.
    Choice(Vec<String>),
    /// Nothing.
    Switch,
}

/// An option's name as the command spells it. Messages use this spelling, and Python turns it back into the keyword.
pub(crate) fn flag(name: &str) -> String {
    format!("--{}", name.replace('_', "-"))
}

/// One value that a caller gives for an option. Numbers come as text, which keeps them exact.
pub(crate) enum Argument {
    /// A switch that is turned on.
    On,
    Text(OsString),
    /// The content of a file that the caller already holds, and the name for it in messages.
    #[cfg_attr(not(feature = "python"), expect(dead_code, reason = "the command gives only the names of files"))]
    Document {
        name: String,
        content: Vec<u8>,
    },
}

impl Argument {
    pub fn text(&self) -> Result<&str> {
        match self {
            Self::Text(text) => text.to_str().ok_or_else(|| error!("{text:?} is not valid Unicode")),
            Self::On => bail!("it needs a value"),
            Self::Document { name, .. } => bail!("it cannot be read from {name}"),
        }
    }
}

/// All that a caller gives, by the names of the options.
#[derive(Default)]
pub(crate) struct Arguments(pub Vec<(String, Argument)>);

impl Arguments {
    pub(super) fn get(&self, name: &str) -> impl Iterator<Item = &Argument> {
        self.0.iter().filter(move |(own, _)| own == name).map(|(_, argument)| argument)
    }

    fn take(&mut self, name: &str) -> Vec<Argument> {
        self.0.extract_if(.., |(own, _)| own == name).map(|(_, argument)| argument).collect()
    }

    /// Refuses an option that the job does not have, and names the nearest one that it has.
    pub(super) fn check_names(&self, job: &str, known: &[OptionSpec]) -> Result<()> {
        let Some((unknown, _)) = self.0.iter().find(|(name, _)| known.iter().all(|spec| spec.name != name)) else {
            return Ok(());
        };
        let distance = |spec: &&OptionSpec| strsim::damerau_levenshtein(spec.name, unknown);
        let nearest = known.iter().min_by_key(distance).filter(|spec| distance(spec) <= 2);
        let hint = nearest.map_or_else(String::new, |spec| format!("; the nearest one is {}", flag(spec.name)));
        bail!(Usage: "{job} has no option {}{hint}", quoted(unknown))
    }
}

/// A type that an option's value can have.
pub(crate) trait Value: Sized {
    /// Whether one argument may hold several values, separated by commas, where the option may be repeated.
    const SPLITS_AT_COMMAS: bool = false;

    fn kind() -> Kind {
        Kind::Text
    }

    fn parse(argument: Argument) -> Result<Self>;
}

/// A field of a request: one option, or a whole struct of them.
pub(crate) trait Field: Sized {
    /// Completes a description that has only what the declaration says.
    fn describe(declared: OptionSpec) -> Vec<OptionSpec>;

    /// Takes the field's own arguments out of those given.
    fn read(name: &str, arguments: &mut Arguments) -> Result<Self>;

    /// Whether the caller gave this option, or any option of this struct.
    fn is_given(&self) -> bool;

    /// The options of a struct.
    fn specs() -> Vec<OptionSpec> {
        Self::describe(OptionSpec::default())
    }
}

fn misuse(name: &str, error: Error) -> Error {
    error.at(flag(name)).of_kind(ErrorKind::Usage)
}

impl<T: Value> Field for T {
    fn describe(declared: OptionSpec) -> Vec<OptionSpec> {
        vec![OptionSpec { kind: T::kind(), is_required: true, ..declared }]
    }

    fn read(name: &str, arguments: &mut Arguments) -> Result<Self> {
        Option::read(name, arguments)?.ok_or_else(|| misuse(name, error!("it is required")))
    }

    fn is_given(&self) -> bool {
        true
    }
}

impl<T: Value> Field for Option<T> {
    fn describe(declared: OptionSpec) -> Vec<OptionSpec> {
        vec![OptionSpec { kind: T::kind(), ..declared }]
    }

    fn read(name: &str, arguments: &mut Arguments) -> Result<Self> {
        let mut given = arguments.take(name);
        let mut only = || {
            ensure!(given.len() <= 1, "it takes one value, but {} are given", given.len());
            given.pop().map(T::parse).transpose()
        };
        only().map_err(|error| misuse(name, error))
    }

    fn is_given(&self) -> bool {
        self.is_some()
    }
}

impl<T: Value> Field for Vec<T> {
    fn describe(declared: OptionSpec) -> Vec<OptionSpec> {
        vec![OptionSpec { kind: T::kind(), is_repeated: true, ..declared }]
    }

    fn read(name: &str, arguments: &mut Arguments) -> Result<Self> {
        let split = |argument: Argument| match argument.text() {
            Ok(list) if T::SPLITS_AT_COMMAS => list.split(',').map(|item| Argument::Text(item.into())).collect(),
            _ => vec![argument],
        };
        let values = arguments.take(name).into_iter().flat_map(split).map(T::parse);
        values.collect::<Result<_>>().map_err(|error| misuse(name, error))
    }

    fn is_given(&self) -> bool {
        !self.is_empty()
    }
}

impl Field for bool {
    fn describe(declared: OptionSpec) -> Vec<OptionSpec> {
        vec![OptionSpec { kind: Kind::Switch, ..declared }]
    }

    fn read(name: &str, arguments: &mut Arguments) -> Result<Self> {
        match arguments.take(name).as_slice() {
            [] => Ok(false),
            [Argument::On] => Ok(true),
            _ => Err(misuse(name, error!("it is a switch, and takes no value"))),
        }
    }

    fn is_given(&self) -> bool {
        *self
    }
}
