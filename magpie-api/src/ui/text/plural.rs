//! Which plural form a count takes, by the C expression in a catalogue's `Plural-Forms`.

/// The longest expression, which also bounds the recursion. That of Arabic has under 100 bytes.
const MOST_BYTES: usize = 400;

/// The binary operators, from the loosest to the tightest.
const LEVELS: [&[&str]; 6] = [
    &["||"],
    &["&&"],
    &["==", "!="],
    &["<=", ">=", "<", ">"],
    &["+", "-"],
    &["*", "/", "%"],
];

/// An expression in `n` that is known to be well formed.
#[derive(Clone)]
pub(super) struct PluralRule(String);

impl PluralRule {
    pub(super) fn english() -> Self {
        Self("n!=1".to_owned())
    }

    /// `header` is like `nplurals=2; plural=(n > 1);`.
    pub(super) fn parse(header: &str) -> Result<Self, String> {
        let compact: String = header.split_whitespace().collect();
        let expression = compact.split(';').find_map(|it| it.strip_prefix("plural="));
        expression
            .map(|expression| Self(expression.to_owned()))
            .filter(|rule| rule.0.len() <= MOST_BYTES && rule.form(1).is_some())
            .ok_or_else(|| format!("Plural-Forms cannot be read: {:?}", header.trim()))
    }

    pub(super) fn form(&self, count: usize) -> Option<usize> {
        let mut evaluation = Evaluation {
            rest: &self.0,
            count,
        };
        let form = evaluation.conditional()?;
        evaluation.rest.is_empty().then_some(form)
    }
}

/// Works an expression out while reading it. Every branch is read, so one count finds any mistake.
struct Evaluation<'a> {
    rest: &'a str,
    count: usize,
}

impl Evaluation<'_> {
    fn conditional(&mut self) -> Option<usize> {
        let condition = self.binary(0)?;
        if self.take(&["?"]).is_none() {
            return Some(condition);
        }
        let if_true = self.conditional()?;
        self.take(&[":"])?;
        let if_false = self.conditional()?;
        Some(if condition == 0 { if_false } else { if_true })
    }

    fn binary(&mut self, level: usize) -> Option<usize> {
        let Some(operators) = LEVELS.get(level) else {
            return self.operand();
        };
        let mut value = self.binary(level + 1)?;
        while let Some(operator) = self.take(operators) {
            value = apply(operator, value, self.binary(level + 1)?);
        }
        Some(value)
    }

    fn operand(&mut self) -> Option<usize> {
        match self.take(&["n", "!", "("]) {
            Some("n") => Some(self.count),
            Some("!") => Some(usize::from(self.operand()? == 0)),
            Some(_) => {
                let value = self.conditional()?;
                self.take(&[")"])?;
                Some(value)
            }
            None => {
                let length = self.rest.bytes().take_while(u8::is_ascii_digit).count();
                let (digits, rest) = self.rest.split_at_checked(length)?;
                self.rest = rest;
                digits.parse().ok()
            }
        }
    }

    /// Reads the first of these symbols that comes next.
    fn take(&mut self, symbols: &[&'static str]) -> Option<&'static str> {
        for &symbol in symbols {
            if let Some(rest) = self.rest.strip_prefix(symbol) {
                self.rest = rest;
                return Some(symbol);
            }
        }
        None
    }
}

fn apply(operator: &str, left: usize, right: usize) -> usize {
    match operator {
        "||" => usize::from(left != 0 || right != 0),
        "&&" => usize::from(left != 0 && right != 0),
        "==" => usize::from(left == right),
        "!=" => usize::from(left != right),
        "<=" => usize::from(left <= right),
        ">=" => usize::from(left >= right),
        "<" => usize::from(left < right),
        ">" => usize::from(left > right),
        "+" => left.wrapping_add(right),
        "-" => left.wrapping_sub(right),
        "*" => left.wrapping_mul(right),
        "/" => left.checked_div(right).unwrap_or(0),
        _ => left.checked_rem(right).unwrap_or(0),
    }
}
