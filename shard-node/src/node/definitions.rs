//! Protects a node's index definitions from a cluster state that was restored from a backup.
//!
//! Such a state hands out definition versions that the nodes have already seen, with other
//! contents. The node refuses those, and the coordinator then reads the node's definition and
//! merges it into the state.

use std::sync::Arc;

use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard as proto;
use reckon_schema::mapping::Field;
use reckon_store::IndexDefinition;

use super::Node;

impl Node {
    pub(crate) fn definition(&self, uuid: &str) -> Option<Arc<IndexDefinition>> {
        self.indices.read().get(uuid)?.definition.clone()
    }

    /// Fails with `StaleDefinition` if `message` was not derived from this node's definition. An
    /// older version passes, because it is only a late message, and the node will ignore it.
    pub(crate) fn check_definition(&self, message: &proto::IndexDefinition) -> Result<()> {
        let known = self.definition(&message.uuid);
        let Some(known) = known.filter(|known| known.version <= message.version) else {
            return Ok(());
        };
        if follows(&IndexDefinition::parse(message)?, &known) {
            return Ok(());
        }
        let reason = format!(
            "version [{}] of the index [{}] contradicts version [{}], which the node has",
            message.version, known.name, known.version
        );
        Err(Error::new(ErrorKind::StaleDefinition, reason))
    }
}

/// True if `offered` is `known`, or could have come from it. A mapping never loses a field or changes
/// a field's type.
fn follows(offered: &IndexDefinition, known: &IndexDefinition) -> bool {
    if offered.version == known.version {
        return offered.to_message() == known.to_message();
    }
    let is_kept = |field: &Field| {
        let kept = offered.mapping.indexed_field(&field.name);
        kept.is_some_and(|kept| kept.field_type.name() == field.field_type.name())
    };
    known.mapping.fields().all(is_kept)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn definition(version: u64, properties: &str) -> proto::IndexDefinition {
        proto::IndexDefinition {
            uuid: "uuid".to_owned(),
            name: "sales".to_owned(),
            version,
            mapping_json: format!(r#"{{"properties": {{{properties}}}}}"#),
            settings_json: "{}".to_owned(),
        }
    }

    #[test]
    fn only_a_definition_that_keeps_the_known_fields_is_accepted() {
        let folder = tempfile::tempdir().unwrap();
        let node = Node::open(folder.path(), 0).unwrap();
        let (price, cups) = (
            r#""price": {"type": "double"}"#,
            r#""cups": {"type": "long"}"#,
        );
        node.configure(&definition(2, price), &[]).unwrap();
        let accepts = |version, properties: &str| {
            node.check_definition(&definition(version, properties))
                .is_ok()
        };

        assert!(accepts(1, ""));
        assert!(accepts(2, price));
        assert!(accepts(3, &format!("{price}, {cups}")));
        assert!(!accepts(2, &format!("{price}, {cups}")));
        assert!(!accepts(3, cups));
        assert!(!accepts(3, r#""price": {"type": "keyword"}"#));
    }
}
