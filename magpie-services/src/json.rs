//! Measuring JSON before it is parsed, when each small value would take many times its bytes.

/// The size of a JSON text. It is only an estimate for a malformed one.
#[derive(Clone, Copy, Debug, Default)]
pub struct JsonShape {
    /// How deeply it nests.
    pub depth: usize,
    /// How many items and members it has, counting an empty container as having one.
    pub values: usize,
}

impl JsonShape {
    /// Measures the text in one pass, without allocating.
    pub fn of(bytes: &[u8]) -> Self {
        let mut shape = Self::default();
        let mut depth = 0_usize;
        let mut in_string = false;
        let mut escaped = false;
        for byte in bytes {
            match byte {
                _ if escaped => escaped = false,
                b'\\' => escaped = true,
                b'"' => in_string = !in_string,
                _ if in_string => {}
                b'[' | b'{' => {
                    depth += 1;
                    shape.depth = shape.depth.max(depth);
                    shape.values += 1;
                }
                b']' | b'}' => depth = depth.saturating_sub(1),
                b',' => shape.values += 1,
                _ => {}
            }
        }
        shape
    }
}
