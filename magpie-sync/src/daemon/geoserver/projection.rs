//! The EPSG code of a `.prj` file.

/// Latitude and longitude in degrees.
pub(super) const WGS_84: u32 = 4326;

/// A family of UTM projections. The code of each is `base` plus the number of its zone.
struct UtmZones {
    prefix: &'static str,
    hemisphere: char,
    last_zone: u32,
    base: u32,
}

const UTM_ZONES: [UtmZones; 3] = [
    UtmZones {
        prefix: "WGS_1984_UTM_Zone_",
        hemisphere: 'N',
        last_zone: 60,
        base: 32600,
    },
    UtmZones {
        prefix: "WGS_1984_UTM_Zone_",
        hemisphere: 'S',
        last_zone: 60,
        base: 32700,
    },
    UtmZones {
        prefix: "NAD_1983_UTM_Zone_",
        hemisphere: 'N',
        last_zone: 23,
        base: 26900,
    },
];

/// The code that the text ends with, or that of one of the commonest names, which ESRI's files give
/// without a code.
pub(super) fn epsg_code(wkt: &str) -> Option<u32> {
    let compact: String = wkt.split_whitespace().collect();
    final_authority(&compact).or_else(|| code_of_name(compact.split('"').nth(1)?))
}

/// An authority further in is that of a part, such as the datum.
fn final_authority(compact: &str) -> Option<u32> {
    let (_, rest) = compact.rsplit_once("[\"EPSG\",")?;
    rest.strip_suffix("]]")?.trim_matches('"').parse().ok()
}

fn code_of_name(name: &str) -> Option<u32> {
    match name {
        "GCS_WGS_1984" | "WGS84" => Some(WGS_84),
        "GCS_North_American_1983" => Some(4269),
        "WGS_1984_Web_Mercator_Auxiliary_Sphere" => Some(3857),
        _ => UTM_ZONES.iter().find_map(|zones| zones.code_of(name)),
    }
}

impl UtmZones {
    fn code_of(&self, name: &str) -> Option<u32> {
        let number = name
            .strip_prefix(self.prefix)?
            .strip_suffix(self.hemisphere)?;
        let zone: u32 = number.parse().ok()?;
        if !(1..=self.last_zone).contains(&zone) {
            return None;
        }
        Some(self.base + zone)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_projections_own_code_counts() {
        let cases = [
            (
                r#"PROJCS["x",GEOGCS["y",AUTHORITY["EPSG","4269"]], AUTHORITY["EPSG","32198"]]"#,
                Some(32198),
            ),
            (
                concat!(
                    r#"PROJCS["x",GEOGCS["y",AUTHORITY["EPSG","4269"]],"#,
                    r#"UNIT["m",1,AUTHORITY["EPSG","9001"]]]"#
                ),
                None,
            ),
            (
                r#"PROJCS["WGS_1984_UTM_Zone_18N",GEOGCS["GCS_WGS_1984"]]"#,
                Some(32618),
            ),
        ];
        for (wkt, code) in cases {
            assert_eq!(super::epsg_code(wkt), code, "{wkt}");
        }
    }
}
