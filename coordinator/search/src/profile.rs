//! What the `profile` of a reply says about each ranking.

/// How a ranking was decided.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    /// The approximate mode.
    SingleRound,
    /// Every shard sent all of its keys at once.
    #[default]
    AllKeys,
    /// The shards' first lists are known to hold the winners, whole.
    FirstRound,
    /// Bounds on what the shards left out proved the winners.
    Bounds,
    /// Every key was merged, a page at a time.
    Stream,
}

impl Strategy {
    pub fn name(self) -> &'static str {
        match self {
            Self::SingleRound => "single_round",
            Self::AllKeys => "all_keys",
            Self::FirstRound => "first_round",
            Self::Bounds => "bounds",
            Self::Stream => "stream",
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct RankingProfile {
    /// The aggregation's path, such as `countries>products`.
    pub path: String,
    pub strategy: Strategy,
    /// After the first, which it shares with its siblings.
    pub further_rounds: usize,
    /// A key counts once for each shard that holds it, or that it moves to or from.
    pub keys_held: usize,
    pub keys_moved: usize,
    pub bytes_moved: usize,
}
