//! The spaces that fill a field up after its value.

use super::span::Span;

/// What `value` says, and the spaces after that.
#[inline(always)]
pub fn split(text: &[u8], value: Span) -> [Span; 2] {
    let spaces = value
        .of(text)
        .iter()
        .rev()
        .take_while(|&&byte| byte == b' ');
    let end = value.end() - spaces.count();
    [
        Span::between(value.start(), end),
        Span::between(end, value.end()),
    ]
}

/// Whether `values` end in different numbers of spaces. The same number is only an affix.
pub fn varies(text: &[u8], values: &[Span]) -> bool {
    let spaces = |value: Span| split(text, value)[1].len();
    (values.windows(2)).any(|pair| spaces(pair[0]) != spaces(pair[1]))
}
