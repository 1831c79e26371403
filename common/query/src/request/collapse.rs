//! The option `collapse`, which groups hits by a field and shows one hit of each group: the group head.

use reckon_base::json::Object;
use reckon_base::{Error, ErrorKind, Result};
use reckon_values::FieldType;
use reckon_values::format::ValueFormat;
use reckon_values::tuple::Place;
use serde::{Deserialize, Serialize};

use super::Parser;
use super::hits::HitsRequest;
use super::inner_hits::InnerHits;
use super::sort::{Sort, SortBy, SortKey};
use super::values::common_type;

/// The options of a `collapse`. All documents without a value in the field form one group.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Collapse {
    pub field: String,
    /// Shards convert their values to this type.
    pub value_type: FieldType,
    pub format: ValueFormat,
    /// The pages of hits to show for each group. A `collapse` inside `inner_hits` has none.
    pub inner_hits: Vec<InnerHits>,
    /// The order that picks each group's head. The search's own sort breaks ties within a group, and
    /// decides the order of the groups.
    pub sort: Option<Sort>,
    pub counts_groups: bool,
}

impl Collapse {
    pub(super) fn parse(mut options: Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        let mut collapse = Self::on_field(&mut options, parser)?;
        collapse.counts_groups = options.get_or("count_groups", false)?;
        let sort = options
            .raw("sort")
            .map(|sort| Sort::parse(Some(sort), parser));
        collapse.sort = sort.transpose()?;
        // This option is only a hint, because one round fetches the inner hits of all groups.
        if options.get::<u32>("max_concurrent_group_searches")? == Some(0) {
            return Err(Error::illegal_argument(
                "[max_concurrent_group_searches] must be at least 1",
            ));
        }
        for mut body in options.get_or::<Vec<Object<'_>>>("inner_hits", Vec::new())? {
            let second_level = body
                .get("collapse")?
                .map(|options| Self::second_level(options, parser));
            let second_level = second_level.transpose()?;
            let mut inner = InnerHits::parse(&mut body, None, parser)?;
            body.finish()?;
            inner.hits.collapse = second_level.map(Box::new);
            if collapse
                .inner_hits
                .iter()
                .any(|other| other.name == inner.name)
            {
                return Err(Error::illegal_argument(format!(
                    "two [inner_hits] are named [{}]",
                    inner.name
                )));
            }
            collapse.inner_hits.push(inner);
        }
        options.finish()?;
        Ok(collapse)
    }

    fn second_level(mut options: Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        let collapse = Self::on_field(&mut options, parser)?;
        match options.rest().first() {
            None => Ok(collapse),
            Some((option, _)) => Err(Error::new(
                ErrorKind::ValueParsing,
                format!("a [collapse] inside [inner_hits] takes only a [field], and no [{option}]"),
            )),
        }
    }

    fn on_field(options: &mut Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        let field: String = options.require("field")?;
        // If no index maps the field, any type will do: each shard reports the error with its index name.
        let value_type =
            common_type(&field, parser.types_of(&field))?.unwrap_or(FieldType::Keyword);
        if value_type != FieldType::Keyword && !value_type.is_number() {
            return Err(Error::illegal_argument(format!(
                "[collapse] needs a keyword or a number, but the field [{field}] is [{}]",
                value_type.name()
            )));
        }
        Ok(Self {
            format: ValueFormat::new(&value_type, None, None)?,
            field,
            value_type,
            inner_hits: Vec::new(),
            sort: None,
            counts_groups: false,
        })
    }

    /// Describes how a group's key is encoded: as a tuple of one ascending value.
    pub fn place(&self) -> Place {
        Place::ascending(self.value_type.kind())
    }

    /// True if `sort` is by the collapse field alone, so that all documents of a group sort equally.
    pub(super) fn is_kept_together_by(&self, sort: &Sort) -> bool {
        matches!(
            sort.keys.as_slice(),
            [only] if matches!(&only.by, SortBy::Field(sort) if sort.field == self.field)
        )
    }
}

impl HitsRequest {
    /// True if the coordinator has to compare the heads of all groups to choose the page.
    ///
    /// Normally a group's head is its best hit by the search's sort, so each shard's best groups are
    /// enough. That fails if `collapse.sort` picks the head by another order, or if `search_after`
    /// could bring back a group whose head was on an earlier page.
    pub fn compares_all_heads(&self) -> bool {
        let needs_all = |collapse: &Collapse| {
            let may_come_again = self.after.is_some() && !collapse.is_kept_together_by(&self.sort);
            collapse.sort.is_some() || may_come_again
        };
        self.size > 0 && self.collapse.as_deref().is_some_and(needs_all)
    }

    /// Returns the `collapse` if the coordinator has to ask the shards for their groups after the
    /// first round, either to count the groups or to compare their heads.
    pub fn streamed_collapse(&self) -> Option<&Collapse> {
        let collapse = self.collapse.as_deref();
        collapse.filter(|collapse| collapse.counts_groups || self.compares_all_heads())
    }

    /// Returns the keys of `collapse.sort`, the order that picks each group's head.
    pub fn head_keys(&self) -> &[SortKey] {
        let sort = self
            .collapse
            .as_ref()
            .and_then(|collapse| collapse.sort.as_ref());
        sort.map_or(&[], |sort| &sort.keys)
    }
}
