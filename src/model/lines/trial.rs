//! Choosing among syntaxes by coding an excerpt with each.

use super::encoder::{toll, write_body};
use super::syntax::{Candidates, Syntax};
use crate::coding::entropy::Cost;
use crate::model::sample::excerpt;
use crate::model::text::line_ending;
use crate::model::{BlockEncoder, Settings};

/// The syntax of `candidates` that suits `text` best, unless LZ is better than all.
pub fn choose(
    encoder: &mut BlockEncoder,
    text: &[u8],
    Candidates {
        mut syntaxes,
        is_sure,
    }: Candidates,
    settings: &Settings,
) -> Option<Syntax> {
    if syntaxes.len() <= usize::from(is_sure) {
        return syntaxes.pop();
    }
    let excerpt = excerpt(text, line_ending(text));
    let (mut best, mut least) = match is_sure {
        true => (syntaxes.first().cloned(), Cost::INFINITE),
        false => (None, encoder.streams.quick_size(&excerpt)),
    };
    let (settings, mut out) = (settings.without_adaptation(), Vec::new());
    for syntax in syntaxes {
        out.clear();
        if let Some(values) = write_body(encoder, &excerpt, &syntax, &settings, &mut out) {
            let cost = Cost::bytes(out.len() + toll(values));
            if cost < least {
                (best, least) = (Some(syntax), cost);
            }
        }
    }
    best
}
