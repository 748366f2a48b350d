//! The syntax tree of a MATLAB or Octave script. Formulas are expressions of the same language.

mod expressions;
mod lines;
mod statements;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

pub(super) use self::expressions::parse_expression;
pub(super) use self::statements::parse_program;
use crate::algebra::Fraction;
use crate::error::Error;
pub(in crate::io) use crate::io::text::{is_among, name_length};

/// Operators of equal precedence form one flat [`Expression::Chain`], so only brackets make the tree deep.
#[derive(Debug)]
pub(super) enum Expression {
    Number(Fraction),
    Text(String),
    /// A variable or a function, with the indices, arguments and fields that follow it.
    Path(Path),
    /// The same, after something that is no name, as in `(1:3)(2)`.
    Indexed(Box<Expression>, Vec<Access>),
    /// A lone `:` among indices.
    Colon,
    /// One of `-`, `~`, `'` and `.'`.
    Unary(&'static str, Box<Expression>),
    /// A first operand, and each further one with the operator before it.
    Chain(Box<Expression>, Vec<(&'static str, Expression)>),
    /// `first:last` or `first:step:last`.
    Range(Vec<Expression>),
    Matrix(Vec<Row>),
    Cells(Vec<Row>),
    Anonymous(Rc<Function>),
    /// What could not be parsed.
    Unreadable(Error),
}

#[derive(Debug)]
pub(super) struct Row {
    pub line: usize,
    pub items: Vec<Expression>,
}

#[derive(Debug)]
pub(super) struct Path {
    pub name: String,
    pub accesses: Vec<Access>,
}

#[derive(Debug)]
pub(super) enum Access {
    Parentheses(Vec<Expression>),
    Braces(Vec<Expression>),
    /// The field's name, which is an expression in `s.(name)`.
    Field(Expression),
}

#[derive(Debug)]
pub(super) struct Statement {
    pub line: usize,
    pub action: Action,
}

#[derive(Debug)]
pub(super) enum Action {
    /// A target is `None` where it is `~`. The operator is that of Octave's `+=` and its kin.
    Assign {
        targets: Vec<Option<Path>>,
        operator: Option<&'static str>,
        value: Expression,
    },
    Evaluate(Expression),
    /// `if` and `switch` run the first branch whose condition holds. A branch without one always does.
    Branch {
        subject: Option<Expression>,
        branches: Vec<(Option<Expression>, Vec<Statement>)>,
    },
    /// A `for` loop has a variable and its values. A `while` loop has only a condition.
    Loop {
        variable: Option<String>,
        head: Expression,
        body: Vec<Statement>,
    },
    Leave(Exit),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Exit {
    Break,
    Continue,
    Return,
}

#[derive(Debug, Default)]
pub(in crate::io) struct Function {
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub(super) body: Vec<Statement>,
    /// A nested function shares the variables of the function around it.
    pub is_nested: bool,
}

#[derive(Debug, Default)]
pub(super) struct Program {
    pub body: Vec<Statement>,
    pub functions: BTreeMap<String, Rc<Function>>,
    /// The first function of a file that has nothing outside its functions.
    pub main: Option<Rc<Function>>,
}

/// The variables that some statement of a block assigns to.
pub(super) fn assigned_names(block: &[Statement]) -> BTreeSet<&str> {
    let mut names = BTreeSet::new();
    for statement in block {
        match &statement.action {
            Action::Assign { targets, .. } => names.extend(targets.iter().flatten().map(|path| path.name.as_str())),
            Action::Branch { branches, .. } => names.extend(branches.iter().flat_map(|(_, body)| assigned_names(body))),
            Action::Loop { variable, body, .. } => {
                names.extend(assigned_names(body).into_iter().chain(variable.as_deref()))
            }
            Action::Evaluate(_) | Action::Leave(_) => {}
        }
    }
    names
}
