//! The file to which rejected rows are written. It is created when the first row is rejected.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

#[derive(Serialize)]
pub struct Rejection<'a> {
    pub file: &'a str,
    pub line: u64,
    pub reason: &'a str,
    pub row: &'a str,
}

pub struct Rejects {
    path: PathBuf,
    /// The start of the file's name, if the user did not choose a path. If that name is taken, a
    /// number is added to it, so that the rejects of an earlier load are not overwritten.
    stem: Option<String>,
    file: Option<BufWriter<File>>,
}

impl Rejects {
    pub fn at(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            stem: None,
            file: None,
        }
    }

    pub fn of_index(index: &str) -> Self {
        let stem = format!("{}.rejected", index.replace('/', "_"));
        Self {
            path: format!("{stem}.ndjson").into(),
            stem: Some(stem),
            file: None,
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn add(&mut self, rejection: &Rejection<'_>) -> io::Result<()> {
        let file = match self.file.take() {
            Some(file) => file,
            None => BufWriter::new(self.create()?),
        };
        let file = self.file.insert(file);
        serde_json::to_writer(&mut *file, rejection)?;
        file.write_all(b"\n")?;
        // Flushing every row keeps the file complete even if the load is interrupted.
        file.flush()
    }

    fn create(&mut self) -> io::Result<File> {
        let Some(stem) = &self.stem else {
            return File::create(&self.path);
        };
        let mut number = 1;
        loop {
            match File::create_new(&self.path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
                outcome => return outcome,
            }
            self.path = format!("{stem}-{number}.ndjson").into();
        }
    }
}
