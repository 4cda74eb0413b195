//! The layers that a request to ncWMS names.

use crate::ows::{Key, Parameters};
use crate::{MAX_NAMES, Refusal};

/// Bounds the product of many layers and one long dataset.
const MOST_BYTES: usize = MAX_NAMES * 1024;

/// Each layer as `file/variable`, which ncWMS forms by putting the dataset in front.
pub(super) fn full_layer_names(
    parameters: &Parameters,
    datasets: &[&str],
) -> Result<Vec<String>, Refusal> {
    let mut layers = LayerNames::default();
    for key in [Key::Layers, Key::LayerName, Key::Layer] {
        let names = parameters
            .values(key)
            .flat_map(|list| list.split(','))
            .map(str::trim);
        for name in names.filter(|name| !name.is_empty()) {
            // A legend's layer is taken as it is, if it has a file.
            if datasets.is_empty() || (key == Key::Layer && name.contains('/')) {
                layers.push(name.to_owned())?;
                continue;
            }
            for dataset in datasets {
                layers.push(in_dataset(dataset, name))?;
            }
        }
    }
    Ok(layers.names)
}

fn in_dataset(dataset: &str, name: &str) -> String {
    match name.strip_prefix(dataset) {
        Some(rest) if rest.starts_with('/') => name.to_owned(),
        _ => format!("{dataset}/{name}"),
    }
}

#[derive(Default)]
struct LayerNames {
    names: Vec<String>,
    bytes: usize,
}

impl LayerNames {
    fn push(&mut self, name: String) -> Result<(), Refusal> {
        self.bytes += name.len();
        self.names.push(name);
        if self.names.len() > MAX_NAMES || self.bytes > MOST_BYTES {
            return Err(Refusal::TooManyNames);
        }
        Ok(())
    }
}
