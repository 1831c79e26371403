//! The figures that a response's `profile` shows for each `terms` aggregation.

/// The way in which the winners of a ranking were found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    /// The request chose the approximate mode, which asks each shard only once.
    SingleRound,
    /// Every shard sent all of its keys at once.
    #[default]
    AllKeys,
    /// The first list from each shard was enough, because the order is by key or there is only one
    /// shard.
    FirstRound,
    /// The shards listed only their best keys, and their bounds proved that no other key can win.
    Bounds,
    /// The coordinator scanned every key, a page at a time.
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
    /// The number of rounds that this ranking took after its first round. The first round is not
    /// counted, because sibling aggregations share it.
    pub further_rounds: usize,
    /// The number of keys that the shards hold. A key counts once for each shard that holds it.
    pub keys_held: usize,
    /// The number of keys that were transferred. A key counts each time that it is sent to a shard
    /// or received from a shard.
    pub keys_moved: usize,
    pub bytes_moved: usize,
}
