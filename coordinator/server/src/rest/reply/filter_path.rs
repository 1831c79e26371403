//! Matches the path of each member of a reply against the patterns of `filter_path`, one key at a
//! time.

use reckon_base::wildcard;
use smallvec::SmallVec;

enum Step {
    /// Matches one key, and may contain `*`.
    Key(String),
    /// `**`, which matches any number of keys.
    AnyDepth,
    Include,
    Exclude,
}

/// The steps of all patterns in one list. Each pattern ends with `Include` or `Exclude`.
#[derive(Default)]
pub struct FilterPath {
    steps: Vec<Step>,
    starts: Vec<usize>,
    has_includes: bool,
}

/// How far the patterns have matched at one place in the reply.
#[derive(Clone, Default)]
pub struct Position {
    /// True if a value here is kept. A pattern may still exclude members inside it.
    pub included: bool,
    next_steps: SmallVec<[usize; 4]>,
}

impl FilterPath {
    pub fn new(patterns: &[String]) -> Self {
        let mut filter = Self::default();
        for pattern in patterns {
            let (path, verdict) = match pattern.strip_prefix('-') {
                Some(path) => (path, Step::Exclude),
                None => (pattern.as_str(), Step::Include),
            };
            filter.has_includes |= matches!(verdict, Step::Include);
            filter.starts.push(filter.steps.len());
            filter.steps.extend(parse_steps(path));
            filter.steps.push(verdict);
        }
        filter
    }

    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    pub fn root(&self) -> Position {
        Position {
            included: !self.has_includes,
            next_steps: self.starts.as_slice().into(),
        }
    }

    /// Returns the position of the member `key` of `parent`, or `None` if nothing in that member
    /// can be kept.
    pub fn enter(&self, parent: &Position, key: &str) -> Option<Position> {
        let mut child = Position {
            included: parent.included,
            ..Position::default()
        };
        for &(mut step) in &parent.next_steps {
            if matches!(self.steps[step], Step::AnyDepth) {
                child.next_steps.push(step);
                step += 1;
            }
            if matches!(&self.steps[step], Step::Key(pattern) if wildcard::matches(pattern, key)) {
                match self.steps[step + 1] {
                    Step::Exclude => return None,
                    Step::Include => child.included = true,
                    Step::Key(_) | Step::AnyDepth => child.next_steps.push(step + 1),
                }
            }
        }
        child.next_steps.sort_unstable();
        child.next_steps.dedup();
        (child.included || !child.next_steps.is_empty()).then_some(child)
    }
}

/// Splits `path` at the dots that have no backslash before them. Every `AnyDepth` in the result has
/// a `Key` after it.
fn parse_steps(path: &str) -> Vec<Step> {
    let mut keys: Vec<String> = Vec::new();
    for part in path.split('.') {
        match keys.last_mut() {
            Some(key) if key.ends_with('\\') => {
                key.pop();
                key.extend([".", part]);
            }
            _ => keys.push(part.to_owned()),
        }
    }
    keys.dedup_by(|key, previous| key == "**" && previous == "**");
    let last = keys.pop().map(Step::Key);
    let inner = keys.into_iter().map(|key| {
        if key == "**" {
            Step::AnyDepth
        } else {
            Step::Key(key)
        }
    });
    inner.chain(last).collect()
}
