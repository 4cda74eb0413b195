//! Choices that are the same in every run.

/// Text that parsers tend to get wrong. The pieces are separated by `|`.
const AWKWARD: &str = "%|%00|%2f|%2e|..|/|\\|;|&|=|,|:|<|>|\"|'|{|}|{{|}}|*|->|-|!|\0|\r\n| |é|İ|\
                       \u{feff}|&#x0;|&amp;|<![CDATA[|]]>|<!--|-->|99999999999999999999";

/// A SplitMix64 generator.
pub struct Seeded(u64);

impl Seeded {
    /// A generator for this seed. Setting `MAGPIE_TEST_SEED` makes it choose differently.
    pub fn new(seed: u64) -> Self {
        Self(seed ^ (number_in("MAGPIE_TEST_SEED").unwrap_or(0) << 16))
    }

    /// A number from 0 up to, but not including, `end`.
    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % end as u64) as usize
    }

    /// One of the items.
    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    /// One of the samples, with a few cuts, repeats, splices and awkward bytes.
    pub fn mutated(&mut self, samples: &[&str]) -> Vec<u8> {
        let mut bytes = self.pick(samples).as_bytes().to_vec();
        for _ in 0..self.below(4) {
            let start = self.below(bytes.len() + 1);
            let end = start + self.below((bytes.len() - start).min(12) + 1);
            let replacement = self.replacement(&bytes[start..end], samples);
            bytes.splice(start..end, replacement);
        }
        bytes
    }

    /// What to put in the place of a stretch of a sample.
    fn replacement(&mut self, stretch: &[u8], samples: &[&str]) -> Vec<u8> {
        let other_sample = self.pick(samples).as_bytes();
        match self.below(5) {
            0 => Vec::new(),
            1 => stretch.repeat(2),
            2 => {
                let rest = &other_sample[self.below(other_sample.len() + 1)..];
                rest[..self.below(40).min(rest.len())].to_vec()
            }
            3 => vec![self.below(256) as u8],
            _ => {
                let awkward: Vec<_> = AWKWARD.split('|').collect();
                [self.pick(&awkward).as_bytes(), stretch].concat()
            }
        }
    }
}

/// How many cases a seeded test tries: `usual`, times `MAGPIE_TEST_ROUNDS`.
pub fn rounds(usual: usize) -> usize {
    usual * number_in("MAGPIE_TEST_ROUNDS").unwrap_or(1) as usize
}

/// Tells `cargo xtask fuzz` how many requests a test has sent, and how many reached its backend.
pub fn report_requests(sent: usize, reached: usize) {
    println!("\nrequests sent and reached: {sent} {reached}");
}

fn number_in(variable: &str) -> Option<u64> {
    let text = std::env::var(variable).ok()?;
    Some(text.parse().unwrap())
}
