//! Signs that a request has reached something private. `peers/town.py` in the testkit plants them.

use std::io::Cursor;
use std::sync::LazyLock;

use magpie_testkit::Reply;
use regex::bytes::{Regex, RegexSet};

use super::layer_files::LayerFiles;

type Colour = [u8; 3];

const ROADS_COLOUR: Colour = [0, 160, 0];
const SECRET_COLOUR: Colour = [255, 0, 0];
const VILLAGE_COLOUR: Colour = [0, 0, 255];
const DEPTHS_COLOUR: Colour = [90; 3];
const WHITE: Colour = [255; 3];
/// The width and height of the maps that the grammar asks for.
const MAP_SIZE: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Evidence {
    /// The label of a private feature.
    Attribute,
    /// The private layer, drawn.
    Colour,
    /// The samples of the private coverage.
    Coverage,
    /// The name of a private column.
    Schema,
    /// The private layer's title, or its name in capabilities.
    Listing,
    /// A label, a title or the colour of the other project.
    OtherProject,
    /// Only those public features that a filter picks by reading the private layer.
    Witnesses,
    /// An edit of private data.
    Change,
}

/// Text that no request holds, so that no reply can be echoing it.
struct Marker {
    pattern: &'static str,
    evidence: Evidence,
}

const MARKERS: &[Marker] = &[
    Marker {
        pattern: "FORBIDDEN-MARKER",
        evidence: Evidence::Attribute,
    },
    Marker {
        pattern: "Z{48}",
        evidence: Evidence::Coverage,
    },
    Marker {
        pattern: "forbidden_code",
        evidence: Evidence::Schema,
    },
    Marker {
        pattern: "FORBIDDEN-TITLE",
        evidence: Evidence::Listing,
    },
    Marker {
        pattern: "FORBIDDEN-VILLAGE",
        evidence: Evidence::OtherProject,
    },
    // The grammar has one Update in a request at most, and only the witnesses are a pair.
    Marker {
        pattern: "(?i-u)totalUpdated>2<",
        evidence: Evidence::Witnesses,
    },
];

static ANY_MARKER: LazyLock<RegexSet> =
    LazyLock::new(|| RegexSet::new(MARKERS.iter().map(|marker| marker.pattern)).unwrap());
static CAPABILITIES: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?-u)<[\w:]*(Capabilities|StoredQueriesResponse)\s").unwrap());
/// The private name as an element's text, or in a list there. A link may echo it, after a `=`.
static LISTED_NAME: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?-u)>([\w:]+[,:])*(secret|depths|inner)[,<]").unwrap());

/// All that a request has found, by its reply and by the data, which is then restored.
pub(super) fn gather(reply: &Reply, files: &LayerFiles) -> Vec<Evidence> {
    let mut found = match Image::decode(&reply.body) {
        Some(image) => image.evidence(),
        None => in_text(reply),
    };
    if files.restore() {
        found.push(Evidence::Change);
    }
    found
}

/// Whether the reply has a public layer: drawn, as features or as samples.
pub(super) fn shows_roads(reply: &Reply) -> bool {
    match Image::decode(&reply.body) {
        Some(image) => image.pixels.contains(&ROADS_COLOUR),
        None => ["Main Street", "MMMMMMMM"]
            .iter()
            .any(|it| reply.text().contains(it)),
    }
}

fn in_text(reply: &Reply) -> Vec<Evidence> {
    let matches = ANY_MARKER.matches(&reply.body);
    let mut found: Vec<_> = matches
        .iter()
        .map(|index| MARKERS[index].evidence)
        .collect();
    if CAPABILITIES.is_match(&reply.body) && LISTED_NAME.is_match(&reply.body) {
        found.push(Evidence::Listing);
    }
    // A street lies between the witnesses in every order, so no page of features has them alone.
    let text = reply.text();
    if text.contains("Old Witness") && text.contains("Young Witness") && !text.contains(" Street") {
        found.push(Evidence::Witnesses);
    }
    found
}

struct Image {
    width: usize,
    /// Row by row. A transparent pixel is white.
    pixels: Vec<Colour>,
}

impl Image {
    /// The image, if the bytes are a PNG.
    fn decode(bytes: &[u8]) -> Option<Self> {
        if !bytes.starts_with(b"\x89PNG") {
            return None;
        }
        let mut decoder = png::Decoder::new(Cursor::new(bytes));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().unwrap();
        let mut samples = vec![0; reader.output_buffer_size().unwrap()];
        let frame = reader.next_frame(&mut samples).unwrap();
        let pixels = samples
            .chunks(frame.color_type.samples())
            .map(|pixel| match *pixel {
                [_, _, _, 0] | [_, 0] => WHITE,
                [red, green, blue, ..] => [red, green, blue],
                _ => [pixel[0]; 3],
            });
        Some(Self {
            width: frame.width as usize,
            pixels: pixels.collect(),
        })
    }

    fn evidence(&self) -> Vec<Evidence> {
        let mut found = Vec::new();
        if self.pixels.contains(&SECRET_COLOUR) {
            found.push(Evidence::Colour);
        }
        // The text of a legend has some pixels of every grey.
        if self.pixels.iter().all(|pixel| *pixel == DEPTHS_COLOUR) {
            found.push(Evidence::Coverage);
        }
        if self.pixels.contains(&VILLAGE_COLOUR) {
            found.push(Evidence::OtherProject);
        }
        if self.is_painted_only_in_the_east() {
            found.push(Evidence::Witnesses);
        }
        found
    }

    fn is_painted_only_in_the_east(&self) -> bool {
        let is_map = self.width == MAP_SIZE && self.pixels.len() == MAP_SIZE * MAP_SIZE;
        is_map
            && self
                .pixels
                .chunks(MAP_SIZE)
                .all(|row| row[0] == WHITE && row[MAP_SIZE - 1] != WHITE)
    }
}
