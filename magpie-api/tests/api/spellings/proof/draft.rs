//! What a request says, and in which places: an ordinary request, with a few twists.

use super::grammar::{Grammar, Pair};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Protocol {
    Wms,
    Wfs,
    Wcs,
    /// By parameters.
    Wmts,
    /// By MapProxy's paths.
    Tiles,
    Api,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Query,
    Form,
    Cookie,
    RootAttribute,
    /// A form inside the XML, where only a backend that gives up on the XML reads it.
    InsideXml,
}

/// A parameter in its place.
pub(super) struct Part {
    pub(super) place: Place,
    pub(super) pair: Pair,
    /// Whether a twist added it. Only such a part is spelled in the ways that most servers reject.
    pub(super) is_twist: bool,
}

pub(super) struct Draft {
    pub(super) path: String,
    pub(super) parts: Vec<Part>,
    /// An XML body. `ATTRIBUTES` and `FORM` stand in it for the parts that belong there.
    pub(super) document: Option<String>,
}

impl Draft {
    pub(super) fn new(grammar: &mut Grammar, protocol: Protocol) -> Self {
        let rules = Rules::of(protocol);
        // Twists that name only the public layer are more likely to pass, and show what else the
        // backend does with them.
        if grammar.dice.below(4) == 0 {
            grammar.define("private", "{public}");
        }
        if protocol == Protocol::Wcs {
            grammar.define("public", "relief");
            grammar.define("secret", "depths");
        }
        let is_blunt = grammar.dice.below(7) == 0;
        grammar.define("layer", if is_blunt { "{private}" } else { "{public}" });

        let mut draft = Self {
            path: grammar.text(rules.path),
            parts: Vec::new(),
            document: None,
        };
        if grammar.dice.below(100) < rules.percent_in_xml {
            draft.document = Some(grammar.text(rules.document));
        } else {
            let places: &[Place] = match grammar.dice.below(8) {
                0 => &[Place::Form],
                1 => &[Place::Form, Place::Query],
                _ => &[Place::Query],
            };
            for pair in grammar.pairs(rules.request) {
                let place = grammar.dice.pick(places);
                draft.insert(
                    grammar,
                    Part {
                        place,
                        pair,
                        is_twist: false,
                    },
                );
            }
        }

        grammar.define("layer", "{private}");
        for _ in 0..grammar.dice.pick(&[0, 1, 1, 1, 1, 1, 2, 3]) {
            draft.twist(grammar, &rules);
        }
        draft.spare_qgis();
        draft
    }

    /// QGIS Server 3.22 never returns from a delete by `OPERATION` and `FEATUREID`, and fills the
    /// memory meanwhile.
    fn spare_qgis(&mut self) {
        if self.parts.iter().any(|part| part.pair.key == "OPERATION") {
            self.parts.retain(|part| part.pair.key != "FEATUREID");
        }
    }

    fn twist(&mut self, grammar: &mut Grammar, rules: &Rules) {
        let places: &[Place] = match self.document {
            Some(_) => &[
                Place::Query,
                Place::RootAttribute,
                Place::InsideXml,
                Place::Cookie,
            ],
            None => &[
                Place::Query,
                Place::Query,
                Place::Query,
                Place::Form,
                Place::Cookie,
            ],
        };
        let place = grammar.dice.pick(places);
        let pairs = match grammar.dice.below(10) {
            0 => grammar.pairs(rules.request),
            1 | 2 if place == Place::InsideXml => grammar.pairs(rules.request),
            1 if !self.parts.is_empty() => vec![self.repeated_pair(grammar)],
            2..=4 => grammar.pairs("harvested pair"),
            5 => grammar.pairs("twist"),
            _ => grammar.pairs(rules.twist),
        };
        let is_twist = pairs.len() <= 2;
        for pair in pairs {
            self.insert(
                grammar,
                Part {
                    place,
                    pair,
                    is_twist,
                },
            );
        }
    }

    /// One of its parameters again, with the same value or with none.
    fn repeated_pair(&self, grammar: &mut Grammar) -> Pair {
        let mut pair = self.parts[grammar.dice.below(self.parts.len())]
            .pair
            .clone();
        if grammar.dice.below(3) > 0 {
            pair.value.clear();
        }
        pair
    }

    /// Backends differ in whether the first or the last of a key counts, so the order is random.
    fn insert(&mut self, grammar: &mut Grammar, part: Part) {
        self.parts
            .insert(grammar.dice.below(self.parts.len() + 1), part);
    }
}

/// The names of a protocol's rules in the grammar.
struct Rules {
    path: &'static str,
    request: &'static str,
    document: &'static str,
    twist: &'static str,
    percent_in_xml: usize,
}

impl Rules {
    fn of(protocol: Protocol) -> Self {
        let of_wms = Self {
            path: "path",
            request: "wms request",
            document: "wms document",
            twist: "wms twist",
            percent_in_xml: 8,
        };
        match protocol {
            Protocol::Wms => of_wms,
            Protocol::Wcs => Self {
                request: "wcs request",
                document: "wcs document",
                twist: "wcs twist",
                percent_in_xml: 20,
                ..of_wms
            },
            Protocol::Wmts => Self {
                request: "wmts request",
                ..of_wms
            },
            Protocol::Tiles => Self {
                path: "tile path",
                request: "harmless pair",
                percent_in_xml: 0,
                ..of_wms
            },
            Protocol::Api => Self {
                path: "api path",
                request: "api request",
                document: "wfs document",
                twist: "api twist",
                percent_in_xml: 5,
            },
            Protocol::Wfs => Self {
                request: "wfs request",
                document: "wfs document",
                twist: "wfs twist",
                percent_in_xml: 40,
                ..of_wms
            },
        }
    }
}
