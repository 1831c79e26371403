//! The modules of `reckon-server` under their released paths, with the names that have changed.

pub mod cluster {
    pub use reckon_server::cluster::*;

    #[deprecated(note = "use `IndexSpec`")]
    pub type Blueprint = IndexSpec;
    #[deprecated(note = "use `MaintenanceOutcome`")]
    pub type Maintained = MaintenanceOutcome;
    #[deprecated(note = "use `ResolvedIndex`")]
    pub type Reached<'a> = ResolvedIndex<'a>;
    #[deprecated(note = "use `ShardReports`")]
    pub type Serving<'a> = ShardReports<'a>;
    #[deprecated(note = "use `NodeReports`")]
    pub type Survey = NodeReports;
}
