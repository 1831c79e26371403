//! Tracks which contents an index may have, given the replies that its writers received.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

use super::copies::Contents;

/// The value of a document's field `n`, or `None` if the document does not exist.
pub type State = Option<u64>;

#[derive(Default)]
pub struct Model {
    /// The states that each document may be in: the result of its last acknowledged write, or of
    /// any later write that failed.
    allowed: BTreeMap<String, Vec<State>>,
    /// The documents that may be written again. A document whose write has failed is never written
    /// again, because the failed write might still arrive and hide the loss of a later write.
    idle: Vec<String>,
}

impl Model {
    /// Picks an idle document, and reserves it for one write.
    pub fn take_idle(&mut self, random: &mut fastrand::Rng) -> Option<String> {
        let position = random.choice(0..self.idle.len())?;
        Some(self.idle.swap_remove(position))
    }

    pub fn make_idle(&mut self, id: &str) {
        self.idle.push(id.to_owned());
    }

    pub fn record(&mut self, id: &str, state: State, is_acknowledged: bool) {
        let allowed = self.allowed.entry(id.to_owned()).or_insert(vec![None]);
        if is_acknowledged {
            allowed.clear();
        }
        allowed.push(state);
    }

    pub fn check(&self, contents: &Contents) -> Result<()> {
        for (id, allowed) in &self.allowed {
            let hit = contents.get(id);
            let found = hit.and_then(|hit| hit["_source"]["n"].as_u64());
            ensure!(
                allowed.contains(&found),
                "document {id} should be one of {allowed:?}, and is {hit:?}"
            );
        }
        let stray = contents.keys().find(|id| !self.allowed.contains_key(*id));
        ensure!(stray.is_none(), "nobody wrote {stray:?}");
        Ok(())
    }
}

#[test]
fn a_lost_write_is_noticed_and_a_failed_one_may_go_either_way() {
    let holding = |n: u64| Contents::from([("a".into(), serde_json::json!({"_source": {"n": n}}))]);
    let mut model = Model::default();
    assert!(model.check(&holding(1)).is_err());
    model.record("a", Some(1), true);
    model.record("a", Some(2), true);
    assert!(model.check(&holding(1)).is_err());
    assert!(model.check(&Contents::new()).is_err());
    model.record("a", None, false);
    assert!(model.check(&holding(2)).is_ok());
    assert!(model.check(&Contents::new()).is_ok());
}
