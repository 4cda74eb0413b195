//! Choices that are the same in every run.

/// A SplitMix64 generator.
pub struct Seeded(u64);

fn variable(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().unwrap())
}

/// How many cases a seeded test tries: `usual`, times `MAGPIE_TEST_ROUNDS`.
pub fn rounds(usual: usize) -> usize {
    usual * variable("MAGPIE_TEST_ROUNDS").unwrap_or(1) as usize
}

impl Seeded {
    /// `MAGPIE_TEST_SEED` gives other choices.
    pub fn new(seed: u64) -> Self {
        Self(seed ^ (variable("MAGPIE_TEST_SEED").unwrap_or(0) << 16))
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
        const AWKWARD: &str = "%|%00|%2f|%2e|..|/|\\|;|&|=|,|:|<|>|\"|'|{|}|{{|}}|*|->|-|!|\0|\r\n| |é|İ|\u{feff}|&#x0;|&amp;|<![CDATA[|]]>|<!--|-->|99999999999999999999";
        let (mut bytes, awkward) = (
            self.pick(samples).as_bytes().to_vec(),
            AWKWARD.split('|').collect::<Vec<_>>(),
        );
        for _ in 0..self.below(4) {
            let start = self.below(bytes.len() + 1);
            let end = start + self.below((bytes.len() - start).min(12) + 1);
            let other = self.pick(samples).as_bytes();
            let new = match self.below(5) {
                0 => Vec::new(),
                1 => bytes[start..end].repeat(2),
                2 => other
                    .iter()
                    .skip(self.below(other.len() + 1))
                    .take(self.below(40))
                    .copied()
                    .collect(),
                3 => vec![self.below(256) as u8],
                _ => [self.pick(&awkward).as_bytes(), &bytes[start..end]].concat(),
            };
            bytes.splice(start..end, new);
        }
        bytes
    }
}
