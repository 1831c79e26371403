//! `collapse`: one hit for each value of a field.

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

/// Documents without a value are one group.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Collapse {
    pub field: String,
    /// Shards convert their values to this type.
    pub value_type: FieldType,
    pub format: ValueFormat,
    /// Empty at the second level.
    pub inner_hits: Vec<InnerHits>,
    /// Picks each group's head. The search's own sort breaks its ties, and orders the heads.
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
        // Only a hint: all groups are expanded in one round.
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
        // Without a type, every shard refuses the field and names its index.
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

    /// A group is sent as a tuple with this one place.
    pub fn place(&self) -> Place {
        Place::ascending(self.value_type.kind())
    }

    /// Whether all documents of a group have one place in this order.
    pub(super) fn is_kept_together_by(&self, sort: &Sort) -> bool {
        matches!(
            sort.keys.as_slice(),
            [only] if matches!(&only.by, SortBy::Field(sort) if sort.field == self.field)
        )
    }
}

impl HitsRequest {
    /// Whether the page can only be chosen from the heads of all groups. Otherwise a head that loses
    /// to another shard's also sorts after it, so each shard's best heads are enough.
    pub fn compares_all_heads(&self) -> bool {
        let needs_all = |collapse: &Collapse| {
            let may_come_again = self.after.is_some() && !collapse.is_kept_together_by(&self.sort);
            collapse.sort.is_some() || may_come_again
        };
        self.size > 0 && self.collapse.as_deref().is_some_and(needs_all)
    }

    /// The `collapse`, if the coordinator has to see every one of its groups.
    pub fn streamed_collapse(&self) -> Option<&Collapse> {
        let collapse = self.collapse.as_deref();
        collapse.filter(|collapse| collapse.counts_groups || self.compares_all_heads())
    }

    /// The keys of the collapse's own `sort`.
    pub fn head_keys(&self) -> &[SortKey] {
        let sort = self
            .collapse
            .as_ref()
            .and_then(|collapse| collapse.sort.as_ref());
        sort.map_or(&[], |sort| &sort.keys)
    }
}
