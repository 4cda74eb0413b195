//! The EPSG code of a `.prj` file.

/// The code that the text ends with, or that of one of the commonest names, which ESRI's files give without a code.
pub(super) fn epsg_code(wkt: &str) -> Option<u32> {
    let compact: String = wkt.chars().filter(|c| !c.is_whitespace()).collect();
    // An authority further in is that of a part, such as the datum.
    let own = compact
        .rsplit_once("[\"EPSG\",")
        .and_then(|(_, rest)| rest.strip_suffix("]]")?.trim_matches('"').parse().ok());
    own.or_else(|| {
        let name = compact.split('"').nth(1)?;
        let zone = |prefix: &str, hemisphere: char, most: u32| {
            name.strip_prefix(prefix)?
                .strip_suffix(hemisphere)?
                .parse()
                .ok()
                .filter(|it| (1..=most).contains(it))
        };
        match name {
            "GCS_WGS_1984" | "WGS84" => Some(4326),
            "GCS_North_American_1983" => Some(4269),
            "WGS_1984_Web_Mercator_Auxiliary_Sphere" => Some(3857),
            _ => [
                ("WGS_1984_UTM_Zone_", 'N', 60, 32600),
                ("WGS_1984_UTM_Zone_", 'S', 60, 32700),
                ("NAD_1983_UTM_Zone_", 'N', 23, 26900),
            ]
            .into_iter()
            .find_map(|(prefix, hemisphere, most, base)| {
                Some(base + zone(prefix, hemisphere, most)?)
            }),
        }
    })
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
                r#"PROJCS["x",GEOGCS["y",AUTHORITY["EPSG","4269"]],UNIT["m",1,AUTHORITY["EPSG","9001"]]]"#,
                None,
            ),
            (
                r#"PROJCS["WGS_1984_UTM_Zone_18N",GEOGCS["GCS_WGS_1984"]]"#,
                Some(32618),
            ),
        ];
        cases
            .into_iter()
            .for_each(|(wkt, code)| assert_eq!(super::epsg_code(wkt), code));
    }
}
