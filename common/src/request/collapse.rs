//! `collapse`: one hit for each value of a field.

use super::Parser;
use super::hits::HitsRequest;
use super::inner_hits::InnerHits;
use super::sort::SortBy;
use super::values::common_type;
use crate::format::ValueFormat;
use crate::json::Object;
use crate::mapping::FieldType;
use crate::tuple::Place;
use crate::{Error, ErrorKind, Result};

/// Documents without a value are one group.
#[derive(Debug)]
pub struct Collapse {
    pub field: String,
    /// Shards convert their values to this type.
    pub value_type: FieldType,
    pub format: ValueFormat,
    /// Empty at the second level.
    pub inner_hits: Vec<InnerHits>,
}

impl Collapse {
    pub(super) fn parse(mut options: Object<'_>, parser: &mut Parser<'_>) -> Result<Self> {
        let mut collapse = Self::on_field(&mut options, parser)?;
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
        })
    }

    /// A group is sent as a tuple with this one place.
    pub fn place(&self) -> Place {
        Place::ascending(self.value_type.kind())
    }

    /// Under any other sort, a group would come again with each of its documents.
    pub(super) fn check_paging(&self, hits: &HitsRequest) -> Result<()> {
        let is_by_group = matches!(
            hits.sort.keys.as_slice(),
            [only] if matches!(&only.by, SortBy::Field(sort) if sort.field == self.field)
        );
        if hits.after.is_some() && !is_by_group {
            return Err(Error::illegal_argument(format!(
                "[search_after] with [collapse] needs a sort on [{}] and on nothing else",
                self.field
            )));
        }
        Ok(())
    }
}
