//! The places where a script can be used, and the variables that each place provides.

use serde::{Deserialize, Serialize};

use crate::types::Type;

/// Where a script is used. The context decides which variables the script has in addition to
/// `params`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Context {
    /// A script on a document, which has `doc`, `_score` and `_value`.
    Document,
    /// The script of a runtime field, which has `doc` and can call `emit`.
    RuntimeField,
    /// A script on a bucket, which has `_value` and finds the variables of its `buckets_path` in
    /// `params`.
    Bucket,
    /// The script of a `moving_fn`, which has `values`.
    MovingFunction,
    /// The script of an update, which has `ctx`.
    Update,
    /// The init or combine script of a `scripted_metric`, which has `state`.
    MetricState,
    /// The map script of a `scripted_metric`, which has `doc`, `_score` and `state`.
    MetricMap,
    /// The reduce script of a `scripted_metric`, which has `states`.
    MetricReduce,
    /// A context with all variables, for checking a stored script before its use is known.
    Any,
}

/// A variable that the context provides, such as `params` or `_score`. A machine keeps all
/// variables in one numbered list. These come first in it, in the order of the variants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    Params,
    Doc,
    Score,
    Value,
    Values,
    Ctx,
    State,
    States,
}

impl Variable {
    pub(crate) const NAMED: [(&str, Self, Type); 8] = [
        ("params", Self::Params, Type::Map),
        ("doc", Self::Doc, Type::Doc),
        ("_score", Self::Score, Type::Double),
        ("_value", Self::Value, Type::Def),
        ("values", Self::Values, Type::List),
        ("ctx", Self::Ctx, Type::Map),
        ("state", Self::State, Type::Map),
        ("states", Self::States, Type::List),
    ];

    pub(crate) fn is_in(self, context: Context) -> bool {
        let given: &[Self] = match context {
            Context::Document => &[Self::Doc, Self::Score, Self::Value],
            Context::RuntimeField => &[Self::Doc],
            Context::Bucket => &[Self::Value],
            Context::MovingFunction => &[Self::Values],
            Context::Update => &[Self::Ctx],
            Context::MetricState => &[Self::State],
            Context::MetricMap => &[Self::Doc, Self::Score, Self::State],
            Context::MetricReduce => &[Self::States],
            Context::Any => return true,
        };
        self == Self::Params || given.contains(&self)
    }
}
