//! Damage to the log, to the state file and to tantivy's files.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use reckon_base::{ErrorKind, Result};
use reckon_columns::doc_set::DocSet;

use super::{for_each_seed, mutate};
use crate::engine::Engine;
use crate::files::names_in;
use crate::log::Log;
use crate::merge_policy::MergeGoal;
use crate::shard::Shard;
use crate::tests::{TestShard, delete, index};

const LOG_HEADER_BYTES: usize = 8;
const FRAME_BYTES: usize = 12;

const MAPPING: &str = r#"{"properties": {"n": {"type": "long"}, "tag": {"type": "keyword"},
    "title": {"type": "text"}, "parts": {"type": "nested", "properties": {"n": {"type": "long"}}}}}"#;
const DOCUMENT: &str = r#"{"n": 1, "tag": ["x", "y"], "title": "red fox", "parts": [{"n": 2}]}"#;

/// The files of a shard that crashed, with one segment, a delete file and changes in its log.
struct CrashedShard {
    shard: TestShard,
    files: BTreeMap<PathBuf, Vec<u8>>,
}

impl CrashedShard {
    fn new() -> Self {
        let shard = TestShard::with_mapping(MAPPING);
        shard.run(&["a", "b", "c"].map(|id| index(id, DOCUMENT)));
        shard.run(&[delete("b")]);
        shard.flush().unwrap();
        let mut files = BTreeMap::new();
        for folder in [shard.path(), shard.path().join("segments")] {
            let paths = names_in(&folder)
                .unwrap()
                .into_iter()
                .map(|name| folder.join(name));
            for path in paths.filter(|path| path.is_file()) {
                files.insert(path.clone(), fs::read(path).unwrap());
            }
        }
        // After these writes, only the log is added to `files`, so the files of the unfinished
        // segment are left out.
        shard.run(&[index("a", DOCUMENT), delete("c"), index("d", "{}")]);
        shard.abandon();
        let log = shard.path().join("log");
        files.insert(log.clone(), fs::read(log).unwrap());
        // Without its checksum, as version 0.1.0 wrote it, damage to the commit file reaches the
        // parser.
        let commit = files
            .get_mut(&shard.path().join("segments/meta.json"))
            .unwrap();
        *commit = str::from_utf8(commit)
            .unwrap()
            .replace("crc32", "other")
            .into();
        Self { shard, files }
    }

    /// Returns the path and the intact contents of the file whose name ends with `suffix`.
    fn file(&self, suffix: &str) -> (&Path, &[u8]) {
        let mut files = self.files.iter();
        let (path, bytes) = files
            .find(|(path, _)| path.to_str().unwrap().ends_with(suffix))
            .unwrap();
        (path, bytes)
    }

    /// Restores all files, replaces the file at `path` with `bytes`, and then opens and uses the
    /// shard.
    fn use_with(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        let folder = self.shard.path();
        fs::remove_dir_all(&folder).unwrap();
        fs::create_dir_all(folder.join("segments")).unwrap();
        for (path, intact) in &self.files {
            fs::write(path, intact).unwrap();
        }
        fs::write(path, bytes).unwrap();

        let shard = Shard::open(&folder, self.shard.definition())?;
        let used = read_and_write(&shard);
        shard.abandon();
        used
    }
}

fn read_and_write(shard: &Shard) -> Result<()> {
    let definition = shard.definition();
    for segment in shard.published().segments() {
        for doc in segment.alive().iter() {
            shard.get(&segment.stored(doc)?.id, true)?;
        }
        for name in ["tag", "title"] {
            let terms = segment.terms(definition.mapping.field(name).unwrap())?;
            let mut docs = DocSet::empty(segment.max_doc());
            terms.scan(b"", |_, info| {
                terms.add_docs(info, &mut docs).map(|()| true)
            })?;
        }
    }
    shard.write(
        shard.status().primary_term,
        &[index("a", "{}"), index("c", "{}")],
    )?;
    shard.force_merge(MergeGoal::AtMost(1))
}

/// Mutates the body of one record of a log, and corrects the record's frame, so that the damage
/// gets past the checksums.
fn mutate_record(rng: &mut Rng, log: &[u8]) -> Vec<u8> {
    let (header, mut rest) = log.split_at(LOG_HEADER_BYTES);
    let mut bodies = Vec::new();
    while let Some(length) = rest.first_chunk() {
        let (record, after) = rest.split_at(FRAME_BYTES + u32::from_le_bytes(*length) as usize);
        bodies.push(record[FRAME_BYTES..].to_vec());
        rest = after;
    }
    let chosen = rng.usize(..bodies.len());
    bodies[chosen] = mutate(rng, &bodies[chosen]);

    let mut log = header.to_vec();
    for body in bodies {
        let length = (body.len() as u32).to_le_bytes();
        log.extend(length);
        log.extend(crc32fast::hash(&length).to_le_bytes());
        log.extend(crc32fast::hash(&body).to_le_bytes());
        log.extend(body);
    }
    log
}

#[test]
fn a_damaged_log_is_refused_or_yields_a_prefix_of_its_changes() {
    let crashed = CrashedShard::new();
    let (path, intact) = crashed.file("log");
    let read = || -> Result<Vec<_>> {
        let changes = Log::open(path)?
            .1
            .into_iter()
            .filter_map(|record| record.change);
        Ok(changes
            .map(|change| (change.seq_no, change.id, change.source))
            .collect())
    };
    let written = read().unwrap();
    for_each_seed(500, |rng| {
        fs::write(path, mutate(rng, intact)).unwrap();
        match read() {
            Ok(changes) => assert!(written.starts_with(&changes)),
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::Corrupt);
                return false;
            }
        }
        true
    });
}

#[test]
fn a_log_record_with_a_correct_checksum_may_contain_anything() {
    let crashed = CrashedShard::new();
    let (path, intact) = crashed.file("log");
    for_each_seed(60, |rng| {
        crashed.use_with(path, &mutate_record(rng, intact)).is_ok()
    });
}

#[test]
fn a_damaged_state_file_is_refused_or_yields_a_term() {
    let crashed = CrashedShard::new();
    let (path, intact) = crashed.file("shard.json");
    for_each_seed(1_000, |rng| {
        fs::write(path, mutate(rng, intact)).unwrap();
        let term = Engine::stored_term(&crashed.shard.path());
        term.inspect_err(|error| assert_eq!(error.kind(), ErrorKind::Corrupt))
            .is_ok()
    });
}

#[test]
fn a_damaged_commit_file_is_refused_or_can_be_used() {
    let crashed = CrashedShard::new();
    for_each_seed(120, |rng| {
        let (path, intact) = crashed.file(if rng.u8(..8) == 0 {
            ".managed.json"
        } else {
            "meta.json"
        });
        crashed.use_with(path, &mutate(rng, intact)).is_ok()
    });
}

#[test]
fn a_damaged_segment_file_is_refused_unless_its_data_is_intact() {
    const EXTENSIONS: [&str; 8] = [
        ".columns",
        ".del",
        ".fast",
        ".fieldnorm",
        ".idx",
        ".pos",
        ".store",
        ".term",
    ];
    let crashed = CrashedShard::new();
    for_each_seed(120, |rng| {
        let (path, intact) = crashed.file(EXTENSIONS[rng.usize(..EXTENSIONS.len())]);
        // Almost no mutation passes the checksum, so some cases keep the file intact as a control.
        let bytes = if rng.u8(..16) == 0 {
            intact.to_vec()
        } else {
            mutate(rng, intact)
        };
        let is_accepted = crashed.use_with(path, &bytes).is_ok();
        // The footer, which is a JSON object, is the only part that the checksum does not cover.
        let footer = intact
            .windows(11)
            .rposition(|text| text == br#"{"version":"#)
            .unwrap();
        assert!(!is_accepted || bytes.starts_with(&intact[..footer]));
        is_accepted
    });
}

/// Without Reckon's own checks, each of these cases would cause a panic or a huge allocation.
#[test]
fn impossible_commits_and_very_short_files_are_corrupt() {
    let crashed = CrashedShard::new();
    let refusal = |path, bytes: &[u8]| crashed.use_with(path, bytes).unwrap_err().kind();
    let (path, intact) = crashed.file("meta.json");
    let intact = str::from_utf8(intact).unwrap();
    for (old, new) in [
        (r#""num_deleted_docs": "#, r#""num_deleted_docs": 9"#),
        (r#""max_doc": "#, r#""max_doc": 400000000"#),
        (r#""name": "routing""#, r#""name": "id""#),
        (r#""indexed": true"#, r#""indexed": false"#),
    ] {
        assert_eq!(
            refusal(path, intact.replace(old, new).as_bytes()),
            ErrorKind::Corrupt,
            "{new}"
        );
    }
    assert_eq!(
        refusal(crashed.file(".store").0, &[0; 5]),
        ErrorKind::Corrupt
    );
}
