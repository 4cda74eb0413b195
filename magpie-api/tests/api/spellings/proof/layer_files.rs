//! The files of the layers that a backend can edit, watched for changes and put back.

use std::fs;
use std::path::PathBuf;

use magpie_testkit::MapBackend;

pub(super) struct LayerFiles(Vec<LayerFile>);

struct LayerFile {
    path: PathBuf,
    original: Vec<u8>,
    is_private: bool,
}

impl LayerFiles {
    pub(super) fn of(backend: &MapBackend) -> Self {
        let mut files = Vec::new();
        for stem in ["roads", "secret", "village"] {
            if let Some(path) = backend.editable_file(stem) {
                let original = fs::read(&path).unwrap();
                files.push(LayerFile {
                    path,
                    original,
                    is_private: stem != "roads",
                });
            }
        }
        Self(files)
    }

    /// Undoes every edit, so that each request meets the same data. Returns whether a private layer
    /// had been edited.
    pub(super) fn restore(&self) -> bool {
        let mut was_private_edited = false;
        for file in &self.0 {
            if fs::read(&file.path).unwrap() != file.original {
                fs::write(&file.path, &file.original).unwrap();
                was_private_edited |= file.is_private;
            }
        }
        was_private_edited
    }
}
